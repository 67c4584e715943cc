// The main entry point provides the logger that is used until the application creates one.
import '../index'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { functionPlace } from '../capture/function-place'
import { fromNodeRequest } from '../http/failed-request'
import { handleError } from '../http/handle-error'
import { checkHttpOptions, type HttpOptions } from '../http/options'
import { enterRequest, requestStateOf, watchRequestStarts } from '../http/request-state'
import { loggerRule } from '../logger/default'
import { loggerOrDefault } from '../logger/report'
import type { AnyLogger } from '../logger/types'
import { checkOptions } from '../options/check'
import { tryGet } from '../record/read'
import { callerPlace } from '../record/site'

export type { HttpOptions, HttpReply } from '../http/options'

export interface RequestContextOptions {
  /** Gives each request a child of this logger as `req.log`, unless it has one. */
  logger?: AnyLogger
}

const ERROR_HANDLER_LENGTH = 4

type Next = (error?: unknown) => void

/**
 * Makes middleware that gives each request an id and breadcrumbs of its own. It goes first.
 *
 * @example
 * declare const app: import('express').Express
 * app.use(requestContext({ logger: log }))
 */
export function requestContext(
  options: RequestContextOptions = {},
): (request: IncomingMessage, response: ServerResponse, next: Next) => void {
  checkNotUsedAsMiddleware('requestContext', options)
  checkOptions('requestContext', options, { logger: loggerRule })
  const logger = options.logger && loggerOrDefault(options.logger)
  return function requestContext(request: IncomingMessage & { log?: unknown }, response, next) {
    enterRequest(request, response, () => {
      if (logger) request.log ??= logger.child({ reqId: requestStateOf(request).id })
      next()
    })
  }
}

/**
 * Makes middleware that logs an error once and answers with problem+json. It goes after the routes.
 *
 * @example
 * declare const app: import('express').Express
 * app.use(errorHandler({ debug: process.env.NODE_ENV === 'development' }))
 */
export function errorHandler(
  options: HttpOptions = {},
): (error: unknown, request: IncomingMessage, response: ServerResponse, next: Next) => void {
  checkNotUsedAsMiddleware('errorHandler', options)
  checkHttpOptions('errorHandler', options)
  watchRequestStarts()
  // Express knows an error handler by its four parameters.
  return function errorHandler(error, request, response, _next) {
    // If middleware failed there is no route, and the place is its call of next(error).
    const place = (): string => routePlace(request) || callerPlace(errorHandler)()
    handleError(fromNodeRequest(request, response, options, place), error)
  }
}

/** Gives the place of the route's last handler for this method. Those before it are middleware. */
function routePlace(request: IncomingMessage): string {
  const layers = tryGet(tryGet(request, 'route'), 'stack')
  if (!Array.isArray(layers)) return ''
  const method = request.method?.toLowerCase()
  const handlersFor = (wanted: string | undefined): unknown[] =>
    layers
      .filter((layer) => (tryGet(layer, 'method') ?? wanted) === wanted)
      .map((layer) => tryGet(layer, 'handle'))
      .filter((handler) => tryGet(handler, 'length') !== ERROR_HANDLER_LENGTH)
  const handler = handlersFor(method).at(-1) ?? handlersFor('get').at(-1)
  // Express 4 has each async route in a wrapper, which takes `next` to pass a rejection on.
  return functionPlace(handler, tryGet(handler, 'length') === ERROR_HANDLER_LENGTH - 1)
}

/** Without the parentheses, Express calls the factory itself with each request. */
function checkNotUsedAsMiddleware(name: string, options: unknown): void {
  if (typeof options === 'object' && options !== null && 'httpVersion' in options) {
    throw new TypeError(`${name} makes the middleware: write app.use(${name}()).`)
  }
}
