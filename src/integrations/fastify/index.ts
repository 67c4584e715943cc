// This provides the logger that is used until the application creates one.
import '../../index'
import type { FastifyInstance, FastifyPluginCallback, RawServerBase } from 'fastify'
import { anything, boolean } from '../../options/check'
import { fail } from '../../http/failure'
import { exchangeOf } from './exchange'
import { watchLateErrors, watchOtherHandlers } from './unseen'
import { checkHttpOptions, type HttpOptions } from '../../http/options'
import { beginVisit, runWithin, visitOf } from '../../http/visit'

export type { HttpOptions, HttpReply } from '../../http/options'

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
