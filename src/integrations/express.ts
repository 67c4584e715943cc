// The main entry point provides the logger that is used until the application creates one.
import '../index'
import { subscribe } from 'node:diagnostics_channel'
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { functionPlace } from '../capture/function-place'
import { watchAccess } from '../http/access'
import { followRoute } from '../http/express-route'
import { fromNodeRequest } from '../http/failed-request'
import { handleError } from '../http/handle-error'
import {
  checkContextOptions,
  checkHttpOptions,
  type HttpOptions,
  type RequestContextOptions,
} from '../http/options'
import {
  ACCESS,
  bindLogger,
  enterRequest,
  requestStateOf,
  watchRequestStarts,
} from '../http/request-state'
import { loggerOrDefault } from '../logger/report'
import { tryGet } from '../record/read'
import { callerPlace } from '../record/site'

export type { HttpOptions, HttpReply, RequestContextOptions } from '../http/options'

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
  checkContextOptions(options)
  const logger = options.logger && loggerOrDefault(options.logger)
  return function requestContext(request: IncomingMessage & { log?: unknown }, response, next) {
    enterRequest(request, response, () => {
      const state = requestStateOf(request)
      if (logger) request.log ??= logger.child({ reqId: state.id })
      bindLogger(request.log, state)
      const wanted = accessOptionsOf(tryGet(request, 'app')) ?? (options.access && options)
      // Inside handle() the clock may be running already, and the route is still to be found.
      if (wanted || ACCESS in request) watchRequest(request, response, wanted || options)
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
  function errorHandler(
    error: unknown,
    request: IncomingMessage,
    response: ServerResponse,
    _next: Next,
  ): void {
    if (options.access) watchRequest(request, response, options)
    // If middleware failed there is no route, and the place is its call of next(error).
    const place = (): string => routePlace(request) || callerPlace(errorHandler)()
    handleError(fromNodeRequest(request, response, options, place), error)
  }
  if (options.access) registerAccessHandler(errorHandler, options)
  return errorHandler
}

function watchRequest(
  request: IncomingMessage,
  response: ServerResponse,
  options: HttpOptions,
): void {
  const place = (): string => routePlace(request)
  watchAccess(
    request,
    response,
    () => fromNodeRequest(request, response, options, place),
    followRoute(request),
  )
}

/** The options of each errorHandler() with `access`, and of each app that has been searched for one. */
let accessOptions: WeakMap<object, HttpOptions | undefined> | undefined

/** Express calls an error handler only for errors, so the other requests are met at the server. */
function registerAccessHandler(handler: object, options: HttpOptions): void {
  if (!accessOptions) subscribe('http.server.request.start', onServerRequest)
  ;(accessOptions ??= new WeakMap()).set(handler, options)
}

function onServerRequest(message: unknown): void {
  const { server, request, response } = message as {
    server: Server
    request: IncomingMessage
    response: ServerResponse
  }
  const options = server.listeners('request').map(accessOptionsOf).find(Boolean)
  if (options) watchRequest(request, response, options)
}

function accessOptionsOf(app: unknown): HttpOptions | undefined {
  if (!accessOptions || typeof app !== 'function') return undefined
  if (!accessOptions.has(app)) {
    const layers = tryGet(tryGet(app, '_router') ?? tryGet(app, 'router'), 'stack')
    const handlers = Array.isArray(layers) ? layers.map((layer) => tryGet(layer, 'handle')) : []
    accessOptions.set(app, handlers.map(accessOptionsOf).find(Boolean))
  }
  return accessOptions.get(app)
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
