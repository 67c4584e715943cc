import { finished, Stream } from 'node:stream'
import { types } from 'node:util'
import type { FastifyBaseLogger, FastifyInstance, FastifyReply } from 'fastify'
import { tryGet } from '../../record/read'
import { logError } from '../../http/exchange'
import { fail } from '../../http/failure'
import { exchangeOf, OWN_HANDLER } from './exchange'
import type { HttpOptions } from '../../http/options'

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
