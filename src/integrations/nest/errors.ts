// Logs the error of a failed request once, whichever exception filter answers it.
//
// A global filter cannot do that. Nest calls only the first filter that matches, so such a filter
// would either hide the application's own or be hidden by them, and it would be given the errors of
// microservices, WebSockets and GraphQL too. So two methods are wrapped, which only HTTP goes
// through: the one that looks for a filter, and the catch() of Nest's default filter.
import { AppError } from '../../capture/app-error'
import { handlerFor, isOfClass } from '../../capture/handlers'
import { markAsLogged } from '../../capture/logged-errors'
import {
  canReply,
  isClientDisconnected,
  isDisconnectError,
  type Response,
} from '../../http/connection'
import { type FailedRequest, logRequestError } from '../../http/failed-request'
import { acceptsHtml, handleError } from '../../http/handle-error'
import { statusFor } from '../../http/status'
import { currentContext } from '../../logger/context'
import { isLastwordLogger, type Method } from '../../logger/internals'
import { tryGet } from '../../record/read'
import { patch } from '../../runtime/patch'
import type { ArgumentsHost, Nest } from './load'
import { describeRequest, requestsWithoutController, optionsByAdapter } from './requests'

/** An error that has been given to the filters. */
interface Failure {
  failed: FailedRequest
  error: unknown
  /** Set once handleError() has the error, and so will log it. */
  isHandled?: boolean
}

/** The latest failure of each request, by the response that its filters get and by its context's scope. */
const failures = new WeakMap<object, Failure>()

export function watchErrors(nest: Nest): void {
  // Nest calls create() for each method of a controller, each middleware, the 404 and the adapter's errors.
  patch(
    nest.RouterExceptionFilters.prototype,
    'create',
    (create) =>
      function (...args) {
        const [, callback, moduleKey] = args
        const handler = create.apply(this, args) as { next: Method }
        const options = optionsByAdapter.get(tryGet(this, 'applicationRef') as object)
        if (!options) return handler
        const next = handler.next.bind(handler)
        handler.next = (error, host) => {
          const [request, response] = (host as ArgumentsHost).getArgs()
          const failure = { failed: describeRequest(request, response, options, callback), error }
          if (moduleKey === undefined) requestsWithoutController.add(failure.failed.request)
          failures.set(response as object, failure)
          failures.set(failure.failed.state.context?.scope ?? {}, failure)
          logOnceAnswered(nest, failure, () => next(error, host))
        }
        return handler
      },
  )
  extendDefaultFilter(nest)
}

/** Runs the filters, and writes the record when the status is known: just before it is sent. */
function logOnceAnswered(nest: Nest, failure: Failure, runFilters: () => void): void {
  const { failed, error } = failure
  const { response } = failed
  // `headersSent` and `aborted` are read now, since a filter changes both by ending the response.
  const { headersSent } = response
  const aborted = isClientDisconnected(response) || undefined
  const ownStatus = error instanceof nest.HttpException ? error.getStatus() : undefined

  function log(status = ownStatus ?? statusFor(error, response.statusCode)): void {
    if (failure.isHandled) return
    // An HttpException may be no more than a redirect.
    const level = status === ownStatus && status < 400 ? 'info' : undefined
    const details = headersSent
      ? ({ status: response.statusCode, level: 'error', headersSent } as const)
      : ({ status, level } as const)
    logRequestError(failed, error, { ...details, aborted })
  }

  if (aborted && isDisconnectError(error)) {
    failure.isHandled = true
    handleError(failed, error)
  }
  const unpatch = patch(
    response,
    'writeHead',
    (writeHead) =>
      function (...args) {
        unpatch()
        const status = Number(args[0])
        log(status)
        if (status >= 500 || 'err' in response) removePinoHttpLine(response)
        return writeHead.apply(this, args)
      },
  )
  response.once('close', () => log())
  try {
    runFilters()
  } catch (failureOfFilter) {
    log(500)
    throw failureOfFilter
  }
  if (!canReply(response)) log()
}

/** Makes Nest's default filter, and those that extend it, know AppError, `handlers` and `debug`. */
function extendDefaultFilter({ BaseExceptionFilter, HttpException }: Nest): void {
  const { prototype } = BaseExceptionFilter
  let isMuted = false
  patch(
    BaseExceptionFilter.logger,
    'error',
    (logError) =>
      function (...args) {
        if (!isMuted) logError.apply(this, args)
      },
  )
  patch(
    prototype,
    'catch',
    (nestCatch) =>
      function (...args) {
        const [error, host] = args
        const failure = failures.get((host as ArgumentsHost).getArgs()[1] as object)
        if (!failure) return nestCatch.apply(this, args)

        const { request, response, options } = failure.failed
        // A filter may pass on another error than it was given.
        const isSame = Object.is(error, failure.error)
        const wantsPage = options.debug && acceptsHtml(request.headers.accept ?? '')
        const isLeftToDefault =
          !(error instanceof HttpException) &&
          tryGet(this, 'handleUnknownError') === prototype.handleUnknownError
        if (
          // Nest 10 and 11 would end a response that has begun as if it were whole.
          response.headersSent ||
          handlerFor(error, options.handlers) ||
          (isLeftToDefault && (wantsPage || isOfClass(error, AppError)))
        ) {
          failure.isHandled ||= isSame
          return handleError(failure.failed, error)
        }
        // Nest would log the error a second time, without the request.
        isMuted = isSame
        try {
          return nestCatch.apply(this, args)
        } finally {
          isMuted = false
        }
      },
  )
}

/** If a filter logs its error with Nest's Logger, this keeps the error from being logged again. */
export function noteLoggedByFilter(logged: unknown[]): void {
  const failure = failures.get(currentContext()?.scope ?? {})
  if (!failure) return
  const { error } = failure
  const stack = tryGet(error, 'stack')
  const isTheError = (value: unknown): boolean =>
    value !== undefined && (value === error || value === stack)
  if (logged.some(isTheError)) markAsLogged(error)
}

/**
 * pino-http, which nestjs-pino uses, would add a second record with an error of its own making.
 * It keeps that line if its logger is not lastword's, since that may write to another place.
 */
function removePinoHttpLine(response: Response): void {
  const loggers = tryGet(response, 'allLogs')
  if (!Array.isArray(loggers) || !loggers.every(isLastwordLogger)) return
  for (const event of ['finish', 'close']) {
    for (const listener of response.listeners(event))
      if (listener.name === 'onResponseComplete') response.off(event, listener as () => void)
  }
}
