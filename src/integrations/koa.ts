// The main entry point provides the logger that is used until the application creates one.
import '../index'
import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { functionPlace } from '../capture/function-place'
import { watchAccess } from '../http/access'
import { errorOfResponse, writeReply } from '../http/connection'
import { type FailedRequest, logRequestError } from '../http/failed-request'
import { handleError } from '../http/handle-error'
import { onAssignment } from '../http/on-assignment'
import {
  checkContextOptions,
  checkHttpOptions,
  type HttpOptions,
  type RequestContextOptions,
} from '../http/options'
import { describesOldBody, type Reply } from '../http/reply'
import {
  ACCESS,
  bindLogger,
  bindReads,
  enterRequest,
  noteStart,
  type RequestHead,
  requestStateOf,
} from '../http/request-state'
import { statusFor } from '../http/status'
import { loggerOrDefault, logReport } from '../logger/report'
import { tryGet } from '../record/read'
import { isError } from '../traceback/is-error'

export type { HttpOptions, HttpReply, RequestContextOptions } from '../http/options'

/** What is used of Koa's context. */
interface KoaContext {
  app: EventEmitter
  req: IncomingMessage
  res: ServerResponse
  response: object
  originalUrl: string
  path: string
  status: number
  body: unknown
  respond?: boolean | undefined
  onerror(error: Error): void
}

type Middleware = (ctx: KoaContext, next: () => Promise<unknown>) => Promise<unknown>

/**
 * Makes middleware that gives each request an id and breadcrumbs of its own. It goes first.
 *
 * @example
 * declare const app: { use(middleware: unknown): void } // new Koa()
 * app.use(requestContext({ access: true }))
 */
export function requestContext(options: RequestContextOptions = {}): Middleware {
  checkNotUsedAsMiddleware('requestContext', options)
  checkContextOptions(options)
  const logger = options.logger && loggerOrDefault(options.logger)
  return function requestContext(ctx: KoaContext & { log?: unknown }, next) {
    return enterRequest(headOf(ctx), ctx.res, () => {
      const state = requestStateOf(ctx.req)
      if (logger) ctx.log ??= logger.child({ reqId: state.id })
      bindLogger(ctx.log, state)
      // Koa pipes a body after the middleware has returned, and so outside the context.
      ctx.res.once('pipe', (body) => bindReads(state.context, body))
      watchRequest(ctx, options)
      return next()
    })
  }
}

/**
 * Makes middleware that logs an error once and answers with problem+json. It goes before the routes.
 *
 * @example
 * declare const app: { use(middleware: unknown): void } // new Koa()
 * app.use(errorHandler({ debug: process.env.NODE_ENV === 'development' }))
 */
export function errorHandler(options: HttpOptions = {}): Middleware {
  checkNotUsedAsMiddleware('errorHandler', options)
  checkHttpOptions('errorHandler', options)
  return async function errorHandler(ctx, next) {
    noteStart(ctx.req)
    replaceDefaultListener(ctx.app, options)
    watchRequest(ctx, options)
    // Koa calls this for a body that fails, for the socket, and for middleware that comes earlier.
    ctx.onerror = (error: unknown) => {
      if (error === undefined || error === null) return
      const isHangUp = error === ctx.req.socket?.errored && error !== errorOfResponse(ctx.res)
      if (isHangUp) tellListeners(ctx, error, options)
      else void onError(ctx, error, options, (reply) => writeReply(ctx.res, reply))
    }
    try {
      await next()
    } catch (error) {
      // Unless there is a reply to set, Koa is to leave the response alone.
      ctx.respond = false
      await onError(ctx, error, options, (reply) => setReply(ctx, reply))
    }
  }
}

/** Gives the request with its `originalUrl` set, since koa-mount cuts `req.url` short. */
function headOf({ req, originalUrl }: KoaContext): IncomingMessage & RequestHead {
  const head: IncomingMessage & RequestHead = req
  head.originalUrl ??= originalUrl
  return head
}

function describeRequest(ctx: KoaContext, options: HttpOptions): FailedRequest {
  return {
    request: headOf(ctx),
    response: ctx.res,
    state: requestStateOf(ctx.req),
    options,
    log: tryGet(ctx, 'log'),
    place: () => functionPlace(routeHandler(ctx)),
    send: (reply) => writeReply(ctx.res, reply),
  }
}

function watchRequest(ctx: KoaContext, options: HttpOptions): void {
  const access = headOf(ctx)[ACCESS]
  // handle() may have started timing the request already, but it does not know the route.
  if (access ? !access.route : options.access)
    watchAccess(ctx.req, ctx.res, () => describeRequest(ctx, options), followRoute(ctx))
}

/** Notes the route that @koa/router matches, at a time when `ctx.path` still lacks the mount path. */
function followRoute(ctx: KoaContext): () => string | undefined {
  let pattern: string | undefined
  onAssignment(ctx, '_matchedRoute', (path) => {
    if (typeof path !== 'string' && !(path instanceof RegExp)) return
    const [whole = ''] = ctx.originalUrl.split('?')
    const isMounted = tryGet(ctx, 'mountPath') !== undefined
    const mount = isMounted && whole.endsWith(ctx.path) ? whole.slice(0, -ctx.path.length) : ''
    pattern = isMounted && path === '/' ? whole : mount + String(path)
  })
  return () => pattern
}

function routeHandler(ctx: KoaContext): unknown {
  const layers = tryGet(ctx, 'matched')
  if (!Array.isArray(layers)) return undefined
  const listIn = (layer: unknown, key: string): unknown[] => [tryGet(layer, key)].flat()
  const layer: unknown = layers.findLast(
    (one) =>
      tryGet(one, 'path') === tryGet(ctx, '_matchedRoute') &&
      listIn(one, 'methods').includes(ctx.req.method),
  )
  return listIn(layer, 'stack').at(-1)
}

/** Resolves once the error is logged and the reply is made. */
async function onError(
  ctx: KoaContext,
  error: unknown,
  options: HttpOptions,
  send: FailedRequest['send'],
): Promise<void> {
  if (!ctx.res.headersSent) ctx.res.statusCode = chosenStatus(ctx)
  await new Promise<void>((resolve) =>
    handleError({ ...describeRequest(ctx, options), send }, error, resolve),
  )
  tellListeners(ctx, error, options)
}

/** The status that the route has set, or 200. Koa starts each response as a 404. */
const chosenStatus = ({ response, status }: KoaContext): number =>
  status === 404 && !tryGet(response, '_explicitStatus') ? 200 : status

/** Leaves the sending to Koa, so that earlier middleware can still add headers or compress. */
function setReply(ctx: KoaContext, { status, headers, body }: Reply): void {
  for (const name of ctx.res.getHeaderNames().filter(describesOldBody)) ctx.res.removeHeader(name)
  ctx.body = body ?? null
  ctx.status = status
  for (const [name, value] of Object.entries(headers)) ctx.res.setHeader(name, value)
  ctx.respond = true
}

/** The listener that each app has in place of Koa's own. */
const replacementListeners = new WeakMap<object, unknown>()

/** Koa's own listener prints to stderr. This one logs what the application emits by itself. */
function replaceDefaultListener(app: EventEmitter, options: HttpOptions): void {
  if (replacementListeners.has(app)) return
  const listener = (error: unknown, ctx?: KoaContext): void => {
    if (!ctx?.req)
      return void logReport(loggerOrDefault(options.logger), {
        level: 'error',
        origin: 'http',
        error,
      })
    const status = statusFor(error, chosenStatus(ctx))
    logRequestError(describeRequest(ctx, options), error, { status })
  }
  replacementListeners.set(app, listener)
  let koa: object = app
  while (!Object.hasOwn(koa, 'createContext') && Object.getPrototypeOf(koa))
    koa = Object.getPrototypeOf(koa) as object
  // An onerror() of the application's own stays.
  const defaultListener = tryGet(koa, 'onerror')
  if (typeof defaultListener === 'function') app.off('error', defaultListener as typeof listener)
  app.on('error', listener)
}

/** Tells the application's listeners for `error`, as Koa would have. They expect an error object. */
function tellListeners(ctx: KoaContext, thrown: unknown, options: HttpOptions): void {
  const { app } = ctx
  const error = isError(thrown)
    ? thrown
    : new Error('A value that is no error was thrown', { cause: thrown })
  for (const listener of app.rawListeners('error')) {
    try {
      if (listener !== replacementListeners.get(app)) listener.call(app, error, ctx)
    } catch (failure) {
      const details = {
        status: ctx.status,
        level: 'error',
        message: 'A listener for errors failed',
      } as const
      logRequestError(describeRequest(ctx, options), failure, details)
    }
  }
}

/** Without the parentheses, Koa calls the factory itself with each request. */
function checkNotUsedAsMiddleware(name: string, options: unknown): void {
  if (typeof tryGet(options, 'onerror') === 'function')
    throw new TypeError(`${name} makes the middleware: write app.use(${name}()).`)
}
