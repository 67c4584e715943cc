import '../index'
import {
  type FastifyBaseLogger,
  type FastifyInstance,
  type FastifyPluginCallback,
  type FastifyReply,
  type RawServerBase,
} from 'fastify'
import { anything, boolean } from '../options/check'
import { fail } from '../http/handle-error'
import { checkHttpOptions, type HttpOptions } from '../http/options'
import { beginVisit, runWithin, visitOf } from '../http/request-scope'
import { finished, Stream } from 'node:stream'
import { types } from 'node:util'
import { tryGet } from '../record/read'
import { type Exchange, logError } from '../http/failed-request'
import { functionPlace } from '../capture/function-place'
import { isLastwordLogger } from '../logger/internals'
import { isError } from '../traceback/is-error'
import { canReply, writeReply } from '../http/connection'
import { isStaleHeader, type Reply, soundHeaders } from '../http/reply'

// This provides the logger that is used until the application creates one.

export type { HttpOptions, HttpReply } from '../http/options'

export interface ErrorPluginOptions extends HttpOptions {
  /** False spares the AsyncLocalStorage: only `request.log` then knows the request. Default true. */
  context?: boolean
}

const RULES = {
  context: boolean,
  // Fastify's own, which register() passes on.
  prefix: anything,
  logLevel: anything,
  logSerializers: anything,
}

/**
 * Gives each request a context and breadcrumbs of its own, logs an error once and answers with
 * problem+json. It goes before the routes.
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
  const begin = options.context === false ? visitOf : beginVisit
  app.addHook('onRequest', ({ raw, id }, _reply, next) => runWithin(begin(raw, id).context, next))
  app.setErrorHandler((error, _request, reply) => fail(exchangeOf(reply, options), error))
  watchOtherHandlers(app, options)
  watchLateErrors(app, options)
}

// The errors that Fastify does not bring to the plugin's error handler.

/** A route or a scope may answer with an error handler of its own. The error is still logged. */
export function watchOtherHandlers(app: FastifyInstance, options: HttpOptions): void {
  app.addHook('onError', (_request, reply, error, next) => {
    // Only at the end is it known which status that handler chose, or whether it passed.
    finished(reply.raw, () => {
      const exchange = exchangeOf(reply, options)
      if (!exchange.visit.isFailing) logError(exchange, error, { status: reply.statusCode })
    })
    next()
  })
}

/** Once a reply is under way, Fastify only tells its own logger, which may be none. */
export function watchLateErrors(app: FastifyInstance, options: HttpOptions): void {
  app.addHook('onRoute', (route) => {
    const { handler } = route
    route.config = { [OWN_HANDLER]: handler, ...route.config }
    route.handler = function (request, reply) {
      try {
        const result: unknown = handler.call(this, request, reply)
        if (types.isPromise(result))
          result.catch((error) => reply.sent && failLate(reply, options, error))
        return result
      } catch (error) {
        if (!reply.sent) throw error
        failLate(reply, options, error)
      }
    }
  })
  app.addHook('onSend', (_request, reply, payload, next) => {
    if (payload instanceof Stream) {
      payload.once('error', (error) => reply.raw.headersSent && failLate(reply, options, error))
    }
    next()
  })
}

function failLate(reply: FastifyReply, options: HttpOptions, error: unknown): void {
  // Fastify hears of the error next, and would write a second record by one of these methods.
  const { log } = reply
  const quiet = Object.create(log) as FastifyBaseLogger
  for (const level of ['warn', 'error'] as const) {
    quiet[level] = (...args: unknown[]) => {
      if (error === undefined || tryGet(args[0], 'err') !== error)
        Reflect.apply(log[level], log, args)
    }
  }
  reply.log = quiet
  fail(exchangeOf(reply, options), error)
}

/** The key in a route's `config` of its handler as the user wrote it, before we wrapped it. */
export const OWN_HANDLER = Symbol('lastword.handler')

export function exchangeOf(reply: FastifyReply, options: HttpOptions): Exchange {
  const { raw, id, log } = reply.request
  const exchange: Exchange = {
    request: raw,
    response: reply.raw,
    visit: visitOf(raw, id),
    options,
    log,
    place() {
      const { config, handler } = reply.request.routeOptions
      return functionPlace(Reflect.get(config ?? {}, OWN_HANDLER) ?? handler)
    },
    send: (answer) => send(exchange, reply, answer),
  }
  return exchange
}

/** Goes through Fastify, for the onSend hooks that add cookies and CORS headers or compress. */
function send(exchange: Exchange, reply: FastifyReply, answer: Reply): void {
  for (const name of Object.keys(reply.getHeaders()).filter(isStaleHeader)) reply.removeHeader(name)
  const kept = soundHeaders(reply.getHeaders())
  const sendDirectly = (): void => {
    if (!canReply(reply.raw)) return
    writeReply(reply.raw, { ...answer, headers: { ...kept, ...answer.headers } })
  }
  if (reply.sent) return sendDirectly()

  // If a hook fails on this reply too, Fastify's own handler would send that error's message.
  const fastifySend = reply.send.bind(reply)
  reply.send = (payload?: unknown) => {
    if (!isError(payload)) return fastifySend(payload)
    if (!isLastwordLogger(reply.log)) logError(exchange, payload, { status: 500 })
    sendDirectly()
    return reply
  }
  // The body is final: neither the route's schema nor its serializer is to touch it.
  reply.serializer((body: string) => body)
  reply.code(answer.status).headers(answer.headers)
  fastifySend(answer.body)
}
