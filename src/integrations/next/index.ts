// The main entry point provides the logger that is used until the application creates one.
import '../../index'
import { requestStateOf } from '../../http/request-state'
import { loggerRule } from '../../logger/default'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { boolean, checkOptions } from '../../options/check'
import { watchConsole } from './console'
import { reportError } from './errors'
import { currentRequest, describeRequest, watchRequests } from './requests'
import type { ErrorContext, ErrorRequest } from './types'

export interface NextOptions {
  /** By default, whichever logger is the default when there is something to log. */
  logger?: AnyLogger
  /** Writes one record for each request, with its route, status and duration. Default false. */
  access?: boolean
}

/**
 * Gives each request of this process an id and a context. Export it from `instrumentation.ts`, or
 * call it from your own `register()` there.
 *
 * @example
 * register({ access: true })
 */
export function register(options: NextOptions = {}): void {
  checkOptions('register', options, { logger: loggerRule, access: boolean })
  // This creates the default logger now, so that a bad LOG_FILE throws at set-up and not in a request.
  loggerOrDefault(options.logger)
  watchRequests({ ...options })
  watchConsole()
}

/**
 * Logs an error of a route handler, a server component or a server action. Export it from
 * `instrumentation.ts`, or call it from your own `onRequestError()` there.
 *
 * @example
 * const request = { path: '/orders/7', method: 'GET', headers: {} }
 * onRequestError(new Error('failed'), request, { routePath: '/orders/[id]', routeType: 'route' })
 */
export function onRequestError(error: unknown, request: ErrorRequest, context: ErrorContext): void {
  // A host that runs Next without a server of Node's has only this description of the request.
  const head = { method: request.method, url: request.path, headers: request.headers }
  reportError(currentRequest() ?? describeRequest(head, requestStateOf(head)), error, context)
}
