// The main entry point provides the logger that is used until the application creates one.
import '../index'
import { finished, Stream } from 'node:stream'
import { types } from 'node:util'
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyPluginCallback,
  FastifyReply,
  FastifyRequest,
  RawServerBase,
} from 'fastify'
import { functionPlace } from '../capture/function-place'
import { watchAccess } from '../http/access'
import { type FailedRequest, fromNodeRequest, logRequestError } from '../http/failed-request'
import { sendThroughFastify } from '../http/fastify-reply'
import { handleError } from '../http/handle-error'
import { checkHttpOptions, type HttpOptions } from '../http/options'
import {
  beginRequest,
  bindLogger,
  bindNodeEvents,
  hasBegun,
  requestStateOf,
  runInScope,
} from '../http/request-state'
import { anything, boolean } from '../options/check'
import { tryGet } from '../record/read'

export type { HttpOptions, HttpReply } from '../http/options'

export interface ErrorPluginOptions extends HttpOptions {
  /** With false, no AsyncLocalStorage is used, and only `request.log` knows the request. Default true. */
  context?: boolean
}

/** A route's `config` keeps its handler under this key, as it was before watchLateErrors() wrapped it. */
const ORIGINAL_HANDLER = Symbol('lastword.handler')

const RULES = {
  context: boolean,
  // register() passes Fastify's own options on to the plugin.
  prefix: anything,
  logLevel: anything,
  logSerializers: anything,
}

/**
 * Gives each request a context and breadcrumbs of its own, logs an error once and answers with
 * problem+json. It goes before the routes.
 *
 * @example
 * declare const app: import('fastify').FastifyInstance
 * await app.register(errorPlugin, { logger: log })
 */
export const errorPlugin: FastifyPluginCallback<ErrorPluginOptions, RawServerBase> = Object.assign(
  (app: unknown, options: ErrorPluginOptions, done: (error?: Error) => void): void => {
    try {
      install(app as FastifyInstance, options)
    } catch (error) {
      return done(error as Error)
    }
    done()
  },
  // What fastify-plugin would set. It makes the plugin apply to the scope that registers it.
  {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'lastword',
    [Symbol.for('plugin-meta')]: { name: 'lastword', fastify: '5.x' },
  },
)

function install(app: FastifyInstance, options: ErrorPluginOptions): void {
  checkHttpOptions('errorPlugin', options, RULES)
  const begin = options.context === false ? requestStateOf : beginRequest
  app.addHook('onRequest', (request, reply, next) => {
    const isNew = !hasBegun(request.raw)
    const state = begin(request.raw, request.id)
    if (state.context) {
      bindLogger(request.log, state)
      if (isNew) bindNodeEvents(state, request.raw, reply.raw)
    }
    if (options.access) {
      const describe = (): FailedRequest => fromFastifyReply(reply, options)
      watchAccess(request.raw, reply.raw, describe, () => request.routeOptions.url)
    }
    runInScope(state.context, next)
  })
  if (options.access) {
    replaceRequestLines(app)
    watchRefusedRequests(app, options)
  }
  app.setErrorHandler((error, _request, reply) =>
    handleError(fromFastifyReply(reply, options), error),
  )
  // Fastify does not pass every error to that handler.
  watchOtherHandlers(app, options)
  watchLateErrors(app, options)
}

/** For each of Fastify's own lines about a request, that request, unless the line reports an error. */
const REQUEST_LINES: Record<string, (...args: unknown[]) => unknown> = {
  incomingRequest: (request) => request,
  routeNotFound: (request) => request,
  requestCompleted: (error, request) => !error && request,
  streamError: (error, request) =>
    tryGet(error, 'code') === 'ERR_STREAM_PREMATURE_CLOSE' && request,
}

/** Leaves out the lines that the access record replaces. A plugin has no public way to do so. */
function replaceRequestLines(app: FastifyInstance): void {
  let controller: unknown
  for (let scope: unknown = app; scope && !controller; scope = Object.getPrototypeOf(scope)) {
    const symbols = Object.getOwnPropertySymbols(scope)
    const key = symbols.find(({ description }) => description === 'fastify.logController')
    controller = key && Reflect.get(scope, key)
  }
  for (const [name, requestOf] of Object.entries(REQUEST_LINES)) {
    const write = tryGet(controller, name)
    if (typeof write !== 'function') continue
    Reflect.set(controller as object, name, (...args: unknown[]) => {
      const server = tryGet(requestOf(...args), 'server') as FastifyRequest['server']
      if (server !== app && !Object.prototype.isPrototypeOf.call(app, server))
        Reflect.apply(write, controller, args)
    })
  }
}

/** A route or a scope may answer with an error handler of its own. The error is still logged. */
function watchOtherHandlers(app: FastifyInstance, options: HttpOptions): void {
  app.addHook('onError', (_request, reply, error, next) => {
    // Only the finished response shows which status that handler chose, or that it passed the error on.
    const log = (): void => {
      const failed = fromFastifyReply(reply, options)
      if (!failed.state.hasFailed) logRequestError(failed, error, { status: reply.statusCode })
    }
    finished(reply.raw, log)
    // This record takes the place of the access record, so it has to come first.
    if (options.access) reply.raw.prependOnceListener('finish', log)
    next()
  })
}

/** Once a reply is under way, Fastify only tells its own logger, which may be none. */
function watchLateErrors(app: FastifyInstance, options: HttpOptions): void {
  app.addHook('onRoute', (route) => {
    const { handler } = route
    route.config = { [ORIGINAL_HANDLER]: handler, ...route.config }
    route.handler = function (request, reply) {
      try {
        const result: unknown = handler.call(this, request, reply)
        if (types.isPromise(result))
          result.catch((error) => reply.sent && handleLateError(reply, options, error))
        return result
      } catch (error) {
        if (!reply.sent) throw error
        handleLateError(reply, options, error)
      }
    }
  })
  app.addHook('onSend', (_request, reply, payload, next) => {
    if (payload instanceof Stream) {
      payload.once(
        'error',
        (error) => reply.raw.headersSent && handleLateError(reply, options, error),
      )
    }
    next()
  })
}

function handleLateError(reply: FastifyReply, options: HttpOptions, error: unknown): void {
  // Fastify gets the error next, and would write a second record by one of these methods.
  const { log } = reply
  const filtered = Object.create(log) as FastifyBaseLogger
  for (const level of ['warn', 'error'] as const) {
    filtered[level] = (...args: unknown[]) => {
      if (error === undefined || tryGet(args[0], 'err') !== error)
        Reflect.apply(log[level], log, args)
    }
  }
  reply.log = filtered
  handleError(fromFastifyReply(reply, options), error)
}

/** The router answers a bad URL at once and runs no hook, so only the server tells of that request. */
function watchRefusedRequests(app: FastifyInstance, options: HttpOptions): void {
  // Such a request belongs to no inner scope, and those inherit `server`.
  if (!Object.hasOwn(app, 'server')) return
  app.server.on('request', (request, response) => {
    if (!response.writableEnded || hasBegun(request)) return
    watchAccess(request, response, () => ({
      ...fromNodeRequest(request, response, options, () => ''),
      log: app.log,
    }))
  })
}

function fromFastifyReply(reply: FastifyReply, options: HttpOptions): FailedRequest {
  const { raw, id, log } = reply.request
  const failed: FailedRequest = {
    request: raw,
    response: reply.raw,
    state: requestStateOf(raw, id),
    options,
    log,
    place() {
      const { config, handler } = reply.request.routeOptions
      return functionPlace(Reflect.get(config ?? {}, ORIGINAL_HANDLER) ?? handler)
    },
    send: (answer) => sendThroughFastify(failed, reply, answer),
  }
  return failed
}
