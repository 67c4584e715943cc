import { wasLoggedInScope } from '../capture/logged-errors'
import { findRejected } from '../capture/rejected-promise'
import { type Context, contextOfThrow, currentContext, runInContext } from '../logger/context'
import { releaseReports } from '../logger/held-reports'
import { BINDINGS, type InternalLogger, isLastwordLogger, POLICY } from '../logger/internals'
import { loggerOrDefault, logReport } from '../logger/report'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'
import type { LoggedPlace } from '../record/site'
import type { Fields } from '../record/types'
import {
  isClientDisconnected,
  isClosedUnanswered,
  type Request,
  type Response,
  writeReply,
} from './connection'
import type { HttpOptions } from './options'
import type { Reply } from './reply'
import {
  ACCESS,
  markLogged,
  originalUrlOf,
  type RequestHead,
  type RequestState,
  requestStateOf,
} from './request-state'

/** What the record of a request is made from, in any host. */
export interface LoggedRequest {
  request: RequestHead
  /** Node's own response, where the host has one. */
  response?: Response
  state: RequestState
  options: HttpOptions
  /** The request's own logger, such as `req.log`. It need not be lastword's. */
  log: unknown
  /** Gives the route's place in the source, for an error with no frame of the application. */
  place: LoggedPlace
  /** Gives the pattern of the route, where the host knows it without `access: true`. */
  route?: () => string | undefined
}

/** A request that has failed, as an integration on Node's own objects passes it to handleError(). */
export interface FailedRequest extends LoggedRequest {
  request: Request & RequestHead
  response: Response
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
  /** Whether the client has hung up, or got no reply. The default is what Node's response says. */
  aborted?: boolean
}

export const loggerOf = ({ options, log }: LoggedRequest): InternalLogger =>
  !options.logger && isLastwordLogger(log) ? log : loggerOrDefault(options.logger)

/** The URL as the client sent it, before any router cut it short, and without its secrets. */
export const urlOf = (logged: LoggedRequest): string =>
  loggerOf(logged)[POLICY].masker.maskText(originalUrlOf(logged.request))

/** The fields that name a request, on the record of its error and on its access record. */
export function requestFields(logged: LoggedRequest, status: number): Fields {
  const access = logged.request[ACCESS]
  const route = access?.route ?? logged.route
  return {
    // Fastify has bound the id already.
    ...(loggerOf(logged)[BINDINGS]().keys.includes('reqId') ? {} : { reqId: logged.state.id }),
    method: logged.request.method,
    ...(route && { route: route() }),
    url: urlOf(logged),
    status,
    ...(access && { durationMs: Math.round((performance.now() - access.startedAt) * 100) / 100 }),
  }
}

/** Writes the one record of an error, unless a guard has done so during this request. */
export function logRequestError(
  failed: LoggedRequest,
  error: unknown,
  details: ErrorDetails,
): void {
  const { response, state, place } = failed
  const { status, level = status < 500 ? 'warn' : 'error', message, headersSent } = details
  const context = contextFor(error, state)
  if ((state.loggedErrors ??= new Set()).has(error)) return
  state.loggedErrors.add(error)

  const aborted =
    details.aborted ??
    (response && (isClientDisconnected(response) || isClosedUnanswered(response)))
  const fields = {
    ...requestFields(failed, status),
    ...(headersSent && { headersSent }),
    ...(aborted && { aborted }),
  }
  if (releaseReports(state.context?.scope, { error, fields })) return markLogged(failed.request)
  if (wasLoggedInScope(error, state.start, context?.scope)) return
  const isWritten = runInContext(context, () =>
    logReport(loggerOf(failed), { level, origin: 'http', message, error, fields, place }),
  )
  if (isWritten) markLogged(failed.request)
}

/** Finds the innermost context of this request. A pool or a cached error may bring another's. */
function contextFor(error: unknown, { context, start }: RequestState): Context | undefined {
  if (!context) return currentContext()
  // The error handler may run in a context other than the request's.
  const thrownIn = runInContext(context, () => contextOfThrow(error, start))
  const inner = thrownIn === context ? undefined : thrownIn
  const known = [inner, currentContext()].find((one) => one?.scope === context.scope) ?? context
  const deeper = (context.request?.promises ?? [])
    .filter((one) => one.context.path.length > known.path.length)
    .sort((a, b) => b.context.path.length - a.context.path.length)
  return findRejected(deeper, error)?.context ?? known
}
