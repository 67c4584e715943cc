import { wasLoggedInScope } from '../capture/logged-errors'
import { type Context, contextOfThrow, currentContext, runInContext } from '../logger/context'
import { BINDINGS, type InternalLogger, isLastwordLogger, POLICY } from '../logger/internals'
import { loggerOrDefault, logReport } from '../logger/report'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'
import type { LoggedPlace } from '../record/site'
import { clientHasLeft, type Request, type Response, writeReply } from './connection'
import { type HttpOptions } from './options'
import type { Reply } from './reply'
import { type Visit, visitOf } from './request-scope'

/** A request that has failed, as each adapter hands it to the core. */
export interface Exchange {
  request: Request
  response: Response
  visit: Visit
  options: HttpOptions
  /** The request's own logger, which may be anyone's. */
  log: unknown
  /** Where the route is written, for an error that has no place of its own. */
  place: LoggedPlace
  send(reply: Reply): void
}

export interface Verdict {
  status: number
  /** By default, that of the status. */
  level?: Level
  /** By default, that of the error. */
  message?: string
  /** Whether the error came too late to change the response. */
  headersSent?: true
}

export const loggerOf = ({ options, log }: Exchange): InternalLogger =>
  !options.logger && isLastwordLogger(log) ? log : loggerOrDefault(options.logger)

/** The URL as the client sent it, before any router cut it short, and without its secrets. */
export function urlOf(exchange: Exchange): string {
  const original = tryGet(exchange.request, 'originalUrl')
  const url = typeof original === 'string' ? original : exchange.request.url
  return loggerOf(exchange)[POLICY].masker.maskText(url ?? '')
}

/** Writes the one record of an error, unless a guard has done so during this request. */
export function logError(exchange: Exchange, error: unknown, verdict: Verdict): void {
  const { request, response, visit, place } = exchange
  const { status, level = status < 500 ? 'warn' : 'error', message, headersSent } = verdict
  const context = contextFor(error, visit)
  if ((visit.seen ??= new Set()).has(error)) return
  visit.seen.add(error)
  if (wasLoggedInScope(error, visit.start, context?.scope)) return

  const logger = loggerOf(exchange)
  const fields = {
    // Fastify has bound the id already.
    ...(logger[BINDINGS]().keys.includes('reqId') ? {} : { reqId: visit.id }),
    method: request.method,
    url: urlOf(exchange),
    status,
    ...(headersSent && { headersSent }),
    ...(clientHasLeft(response) && { aborted: true }),
  }
  runInContext(context, () =>
    logReport(logger, { level, origin: 'http', message, error, fields, place }),
  )
}

/** The innermost context that is this request's. A pool or a cached error may bring another's. */
function contextFor(error: unknown, { context, start }: Visit): Context | undefined {
  if (!context) return currentContext()
  // The error handler may run in a context other than the request's.
  const thrownIn = runInContext(context, () => contextOfThrow(error, start))
  const inner = thrownIn === context ? undefined : thrownIn
  return [inner, currentContext()].find((one) => one?.scope === context.scope) ?? context
}

/** The exchange for Node's own request and response, which Express's are too. */
export function plainExchange(
  request: Request,
  response: Response,
  options: HttpOptions,
  place: Exchange['place'],
): Exchange {
  return {
    request,
    response,
    options,
    place,
    visit: visitOf(request),
    log: tryGet(request, 'log'),
    send: (reply) => writeReply(response, reply),
  }
}
