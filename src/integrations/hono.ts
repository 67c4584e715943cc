// The main entry point provides the logger that is used until the application creates one.
import '../index'
import { functionPlace } from '../capture/function-place'
import { handlerFor } from '../capture/handlers'
import { logAccess, startAccess, watchAccess } from '../http/access'
import {
  CLIENT_CLOSED,
  errorOfResponse,
  isClientDisconnected,
  isDisconnectError,
  onceClosed,
  type Request as NodeRequest,
  type Response as NodeResponse,
} from '../http/connection'
import { type LoggedRequest, logRequestError } from '../http/failed-request'
import { answerByHandler, buildReply } from '../http/handle-error'
import { honoRoute } from '../http/hono-route'
import {
  checkContextOptions,
  checkHttpOptions,
  type HttpOptions,
  type RequestContextOptions,
} from '../http/options'
import { describesOldBody, type Reply } from '../http/reply'
import {
  ACCESS,
  beginRequest,
  bindLogger,
  bindNodeEvents,
  hasBegun,
  ID_HEADER,
  isValidId,
  markAnswered,
  type RequestHead,
  requestStateOf,
  runInScope,
} from '../http/request-state'
import { statusFor } from '../http/status'
import { bindNodeBody, isStreamed, watchBody } from '../http/web-body'
import { loggerOrDefault } from '../logger/report'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'

export type { HttpOptions, HttpReply, RequestContextOptions } from '../http/options'

/** What is used of Hono's `Context`. */
interface HonoContext {
  req: { raw: Request }
  env: unknown
  error: unknown
  finalized: boolean
  get res(): Response
  set res(response: Response | undefined)
  get(key: never): unknown
  set(key: never, value: never): void
  header(name: string, value: string): void
  newResponse(body: null): Response
}

/** Hono 4 passes only errors to its error handler, so any other thrown value travels in this one. */
class ThrownValue extends Error {}

const heads = new WeakMap<HonoContext, { head: RequestHead; startedAt: number }>()

/**
 * Makes middleware that gives each request an id and breadcrumbs of its own. It goes first.
 *
 * @example
 * declare const app: { use(middleware: unknown): void } // new Hono()
 * app.use(requestContext({ access: true }))
 */
export function requestContext(
  options: RequestContextOptions = {},
): (c: HonoContext, next: () => Promise<void>) => Promise<void> {
  checkContextOptions(options)
  const logger = options.logger && loggerOrDefault(options.logger)
  return function requestContext(c, next) {
    const isFirst = !heads.has(c)
    const { head } = headOf(c)
    const isNew = !hasBegun(head)
    const state = beginRequest(head)
    if (logger && !c.get('log' as never))
      c.set('log' as never, logger.child({ reqId: state.id }) as never)
    bindLogger(c.get('log' as never), state)
    const describe = (): LoggedRequest => describeRequest(c, options)
    const outgoing = nodeResponseOf(c)
    if (options.access || head[ACCESS]) {
      const route = (): string | undefined => honoRoute(c.req)?.path
      if (outgoing) watchAccess(head, outgoing, describe, route)
      else startAccess(head, route)
    }
    // A sub-app may have this middleware too.
    if (!isFirst) return runInScope(state.context, next)

    if (outgoing && isNew) bindNodeEvents(state, outgoing.req, outgoing)
    if (outgoing) onceClosed(outgoing, () => onNodeClose(describe(), outgoing))
    if (isValidId(state.id)) c.header(ID_HEADER, String(state.id))
    return runInScope(state.context, async () => {
      try {
        await next()
      } catch (thrown) {
        if (thrown instanceof Error) throw thrown
        throw new ThrownValue('A value that is no error was thrown', { cause: thrown })
      }
      // If no route has made a response, Hono throws next, and the error handler logs that.
      if (c.finalized) onResponse(c, describe())
    })
  }
}

/**
 * Makes the handler for `app.onError()`, which logs an error once and answers with problem+json.
 * An HTTPException keeps its own response.
 *
 * @example
 * declare const app: { onError(handler: unknown): void } // new Hono()
 * app.onError(errorHandler({ debug: process.env.NODE_ENV === 'development' }))
 */
export function errorHandler(
  options: HttpOptions = {},
): (error: unknown, c: HonoContext) => Promise<Response> {
  checkHttpOptions('errorHandler', options)
  return function errorHandler(given, c) {
    if (typeof c === 'function')
      throw new TypeError(
        'errorHandler is no middleware in Hono: write app.onError(errorHandler()).',
      )
    const error = given instanceof ThrownValue ? given.cause : given
    const failed = describeRequest(c, options)
    failed.state.hasFailed = true
    if (options.access)
      startAccess(failed.request, () => honoRoute(c.req)?.path, headOf(c).startedAt)
    const handler = handlerFor(error, options.handlers)
    return new Promise((resolve) => {
      const answer = (custom?: Partial<Reply>, level?: Level): void =>
        resolve(logAndReply(c, failed, error, custom, level))
      if (handler) answerByHandler(failed, handler, error, answer)
      else answer()
    })
  }
}

/** Inside handle(), the request is Node's, which has its id and its context already. */
function headOf(c: HonoContext): { head: RequestHead; startedAt: number } {
  let known = heads.get(c)
  if (known) return known
  const incoming = tryGet(c.env, 'incoming') as NodeRequest | undefined
  const { method, url, headers } = c.req.raw
  const head: RequestHead =
    incoming && hasBegun(incoming)
      ? incoming
      : {
          method,
          url: url.replace(/^\w+:\/\/[^/]*/, ''),
          // Hono's own requestId() sets this.
          id: c.get('requestId' as never),
          headers: {
            accept: headers.get('accept') ?? undefined,
            [ID_HEADER]: headers.get(ID_HEADER) ?? undefined,
          },
        }
  heads.set(c, (known = { head, startedAt: performance.now() }))
  return known
}

function describeRequest(c: HonoContext, options: HttpOptions): LoggedRequest {
  const { head } = headOf(c)
  return {
    request: head,
    response: nodeResponseOf(c),
    state: requestStateOf(head),
    options,
    log: c.get('log' as never),
    place: () => functionPlace(honoRoute(c.req)?.handler),
  }
}

/** Node's own response, under Hono's server for Node. Its events tell best how a request has ended. */
function nodeResponseOf(c: HonoContext): NodeResponse | undefined {
  const outgoing = tryGet(c.env, 'outgoing')
  return typeof tryGet(outgoing, 'writeHead') === 'function'
    ? (outgoing as NodeResponse)
    : undefined
}

const hasHungUp = (c: HonoContext, { response }: LoggedRequest): boolean =>
  response ? isClientDisconnected(response) : c.req.raw.signal.aborted

function onNodeClose(logged: LoggedRequest, response: NodeResponse): void {
  const error = errorOfResponse(response)
  if (error)
    logRequestError(logged, error, {
      status: response.statusCode,
      level: 'error',
      headersSent: true,
    })
}

/** Runs once the routes have made their response, whose body may be a stream that has only begun. */
function onResponse(c: HonoContext, logged: LoggedRequest): void {
  const { request, state } = logged
  const { status } = c.res
  // A sub-app's own error handler has answered.
  if (c.error && !state.hasFailed) logRequestError(logged, c.error, { status })
  // The response to an upgrade cannot be copied.
  if (status >= 200 && isValidId(state.id) && !c.res.headers.has(ID_HEADER))
    setIdHeader(c, String(state.id))
  if (logged.response) return bindNodeBody(c.res, state.context, logged.response)

  const onEnd = (): void => {
    logAccess(logged, status)
    markAnswered(state)
  }
  if (request[ACCESS] && hasHungUp(c, logged)) return logAccess(logged, CLIENT_CLOSED, true)
  const body = request.method !== 'HEAD' && isStreamed(c.res) && c.res.body
  if (!body || body.locked) return onEnd()
  const watched = watchBody(body as ReadableStream<Uint8Array>, state.context, {
    onEnd,
    onCancel: () => logAccess(logged, status, true),
    onError: (error) =>
      logRequestError(logged, error, { status, level: 'error', headersSent: true }),
  })
  replaceResponse(c, new Response(watched, c.res))
}

function setIdHeader(c: HonoContext, id: string): void {
  try {
    c.res.headers.set(ID_HEADER, id)
  } catch {
    // The headers of a response from fetch() cannot be changed.
    replaceResponse(c, new Response(c.res.body, c.res)).headers.set(ID_HEADER, id)
  }
}

/** Hono copies the headers of the present response over those of the next, unless it is cleared. */
function replaceResponse(c: HonoContext, response: Response): Response {
  c.res = undefined
  return (c.res = response)
}

function logAndReply(
  c: HonoContext,
  failed: LoggedRequest,
  error: unknown,
  custom: Partial<Reply> | undefined,
  level: Level | undefined,
): Response {
  const own = custom ? undefined : responseOfException(error)
  // An empty response shows the status and the headers that the route has set.
  const prepared = c.newResponse(null)
  const status = own?.status ?? custom?.status ?? statusFor(error, prepared.status)
  const aborted = hasHungUp(c, failed)
  if (!aborted || !isDisconnectError(error))
    logRequestError(failed, error, { status, level, aborted })
  else if (!failed.request[ACCESS]?.isLogged)
    logRequestError(failed, error, {
      status: CLIENT_CLOSED,
      message: 'The client hung up',
      aborted,
    })

  const kept = [
    ...prepared.headers,
    ...[...c.res.headers].filter(([name]) => !prepared.headers.has(name)),
  ]
  const headers = new Headers(kept.filter(([name]) => !describesOldBody(name)))
  const reply = own ? undefined : buildReply(failed, error, status, custom ?? {})
  const added = own ? [...own.headers] : Object.entries(reply?.headers ?? {})
  for (const [name] of added) if (name !== 'set-cookie') headers.delete(name)
  for (const [name, values] of added)
    for (const value of [values].flat()) headers.append(name, value)
  const body = (own ?? reply)?.body as ConstructorParameters<typeof Response>[0]
  // Hono would copy the old headers over these.
  c.res = undefined
  return new Response(body, { status, headers })
}

/** The response of an HTTPException. Hono too recognises one by its getResponse(). */
function responseOfException(error: unknown): Response | undefined {
  try {
    const response = (error as { getResponse(): Response }).getResponse()
    return typeof response.status === 'number' && response.headers instanceof Headers
      ? response
      : undefined
  } catch {
    return undefined
  }
}
