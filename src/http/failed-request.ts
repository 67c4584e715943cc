import { wasLoggedInScope } from '../capture/logged-errors'
import { type Context, contextOfThrow, currentContext, runInContext } from '../logger/context'
import { BINDINGS, type InternalLogger, isLastwordLogger, POLICY } from '../logger/internals'
import { loggerOrDefault, logReport } from '../logger/report'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'
import type { LoggedPlace } from '../record/site'
import { isClientDisconnected, type Request, type Response, writeReply } from './connection'
import type { HttpOptions } from './options'
import type { Reply } from './reply'
import { type RequestState, requestStateOf } from './request-state'

/** A request that has failed, as each integration passes it to handleError(). */
export interface FailedRequest {
  request: Request
  response: Response
  state: RequestState
  options: HttpOptions
  /** The request's own logger, such as `req.log`. It need not be lastword's. */
  log: unknown
  /** Gives the route's place in the source, for an error with no frame of the application. */
  place: LoggedPlace
  send(reply: Reply): void
}

/** Makes a FailedRequest of Node's own request and response, which Express uses too. */
export function fromNodeRequest(
  request: Request,
  response: Response,
  options: HttpOptions,
  place: LoggedPlace,
): FailedRequest {
  return {
    request,
    response,
    options,
    place,
    state: requestStateOf(request),
    log: tryGet(request, 'log'),
    send: (reply) => writeReply(response, reply),
  }
}

interface ErrorDetails {
  status: number
  /** The default is `warn` for a status below 500, and else `error`. */
  level?: Level
  /** The default is the error's message. */
  message?: string
  /** Whether the error came too late to change the response. */
  headersSent?: true
}

export const loggerOf = ({ options, log }: FailedRequest): InternalLogger =>
  !options.logger && isLastwordLogger(log) ? log : loggerOrDefault(options.logger)

/** The URL as the client sent it, before any router cut it short, and without its secrets. */
export function urlOf(failed: FailedRequest): string {
  const original = tryGet(failed.request, 'originalUrl')
  const url = typeof original === 'string' ? original : failed.request.url
  return loggerOf(failed)[POLICY].masker.maskText(url ?? '')
}

/** Writes the one record of an error, unless a guard has done so during this request. */
export function logRequestError(
  failed: FailedRequest,
  error: unknown,
  details: ErrorDetails,
): void {
  const { request, response, state, place } = failed
  const { status, level = status < 500 ? 'warn' : 'error', message, headersSent } = details
  const context = contextFor(error, state)
  if ((state.loggedErrors ??= new Set()).has(error)) return
  state.loggedErrors.add(error)
  if (wasLoggedInScope(error, state.start, context?.scope)) return

  const logger = loggerOf(failed)
  const fields = {
    // Fastify has bound the id already.
    ...(logger[BINDINGS]().keys.includes('reqId') ? {} : { reqId: state.id }),
    method: request.method,
    url: urlOf(failed),
    status,
    ...(headersSent && { headersSent }),
    ...(isClientDisconnected(response) && { aborted: true }),
  }
  runInContext(context, () =>
    logReport(logger, { level, origin: 'http', message, error, fields, place }),
  )
}

/** Finds the innermost context of this request. A pool or a cached error may bring another's. */
function contextFor(error: unknown, { context, start }: RequestState): Context | undefined {
  if (!context) return currentContext()
  // The error handler may run in a context other than the request's.
  const thrownIn = runInContext(context, () => contextOfThrow(error, start))
  const inner = thrownIn === context ? undefined : thrownIn
  return [inner, currentContext()].find((one) => one?.scope === context.scope) ?? context
}
