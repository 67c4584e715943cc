// The main entry point provides the logger that is used until the application creates one.
import '../index'
import { finished, Stream } from 'node:stream'
import { types } from 'node:util'
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyPluginCallback,
  FastifyReply,
  RawServerBase,
} from 'fastify'
import { functionPlace } from '../capture/function-place'
import { canReply, writeReply } from '../http/connection'
import { type FailedRequest, logRequestError } from '../http/failed-request'
import { handleError } from '../http/handle-error'
import { checkHttpOptions, type HttpOptions } from '../http/options'
import { describesOldBody, type Reply, validHeaders } from '../http/reply'
import { beginRequest, requestStateOf, runInScope } from '../http/request-state'
import { isLastwordLogger } from '../logger/internals'
import { anything, boolean } from '../options/check'
import { tryGet } from '../record/read'
import { isError } from '../traceback/is-error'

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
  app.addHook('onRequest', ({ raw, id }, _reply, next) => runInScope(begin(raw, id).context, next))
  app.setErrorHandler((error, _request, reply) =>
    handleError(fromFastifyReply(reply, options), error),
  )
  // Fastify does not pass every error to that handler.
  watchOtherHandlers(app, options)
  watchLateErrors(app, options)
}

/** A route or a scope may answer with an error handler of its own. The error is still logged. */
function watchOtherHandlers(app: FastifyInstance, options: HttpOptions): void {
  app.addHook('onError', (_request, reply, error, next) => {
    // Only the finished response shows which status that handler chose, or that it passed the error on.
    finished(reply.raw, () => {
      const failed = fromFastifyReply(reply, options)
      if (!failed.state.hasFailed) logRequestError(failed, error, { status: reply.statusCode })
    })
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
    send: (answer) => send(failed, reply, answer),
  }
  return failed
}

/** Sends the reply through Fastify, for the onSend hooks that add cookies and CORS headers or compress. */
function send(failed: FailedRequest, reply: FastifyReply, answer: Reply): void {
  for (const name of Object.keys(reply.getHeaders()).filter(describesOldBody))
    reply.removeHeader(name)
  const kept = validHeaders(reply.getHeaders())
  const sendDirectly = (): void => {
    if (!canReply(reply.raw)) return
    writeReply(reply.raw, { ...answer, headers: { ...kept, ...answer.headers } })
  }
  if (reply.sent) return sendDirectly()

  // If a hook fails on this reply too, Fastify's own handler would send that error's message.
  const fastifySend = reply.send.bind(reply)
  reply.send = (payload?: unknown) => {
    if (!isError(payload)) return fastifySend(payload)
    if (!isLastwordLogger(reply.log)) logRequestError(failed, payload, { status: 500 })
    sendDirectly()
    return reply
  }
  // The body is final: neither the route's schema nor its serializer is to touch it.
  reply.serializer((body: string) => body)
  reply.code(answer.status).headers(answer.headers)
  fastifySend(answer.body)
}
