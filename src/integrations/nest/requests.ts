// Gives each request of a Nest application its context and its access record, on either adapter.
import type { FastifyInstance, FastifyReply } from 'fastify'
import { functionPlace } from '../../capture/function-place'
import { watchAccess } from '../../http/access'
import type { Request, Response } from '../../http/connection'
import { type FailedRequest, fromNodeRequest } from '../../http/failed-request'
import { sendThroughFastify } from '../../http/fastify-reply'
import type { HttpOptions } from '../../http/options'
import { bindLogger, enterRequest, requestStateOf } from '../../http/request-state'
import { tryGet } from '../../record/read'
import type { HttpAdapter } from './load'

/** The options of each application that has imported the module, by its adapter. */
export const optionsByAdapter = new WeakMap<object, HttpOptions>()

/** Middleware is given Node's own response, on Fastify too. This finds Fastify's reply for it. */
const fastifyReplies = new WeakMap<Response, FastifyReply>()

/** The requests that have failed in middleware, or for lack of a route. */
export const requestsWithoutController = new WeakSet<Request>()

/** Puts the request context in front of the application's middleware. Only the first call counts. */
export function addRequestContext(adapter: HttpAdapter, options: HttpOptions): void {
  if (optionsByAdapter.has(adapter)) return
  optionsByAdapter.set(adapter, options)

  function requestContext(request: Request, response: Response, next: () => void): void {
    enterRequest(request, response, () => {
      if (options.access) {
        const describe = (): FailedRequest => describeRequest(request, response, options)
        watchAccess(request, response, describe, () => routeOf(request, response))
      }
      next()
    })
  }

  if (adapter.getType() !== 'fastify') return void adapter.use(requestContext)
  const fastify = adapter.getInstance() as FastifyInstance
  // Nest has added the hook that runs middleware already, unless the adapter has `skipMiddie`.
  if ('use' in fastify) adapter.use(requestContext)
  fastify.addHook('onRequest', ({ raw, id, log }, reply, next) => {
    fastifyReplies.set(reply.raw, reply)
    Object.assign(raw, { id })
    requestContext(raw, reply.raw, () => {
      bindLogger(log, requestStateOf(raw))
      next()
    })
  })
}

/** Describes a request to src/http. It takes Express's objects, Fastify's or Node's own. */
export function describeRequest(
  givenRequest: unknown,
  givenResponse: unknown,
  options: HttpOptions,
  handler?: unknown,
): FailedRequest {
  const response = (tryGet(givenResponse, 'raw') ?? givenResponse) as Response
  if (response !== givenResponse) fastifyReplies.set(response, givenResponse as FastifyReply)
  const reply = fastifyReplies.get(response)
  const request = reply?.request.raw ?? (givenRequest as Request)
  const failed = fromNodeRequest(request, response, options, () => functionPlace(handler))
  failed.route = () => routeOf(request, response)
  if (reply) {
    failed.log = reply.log
    failed.send = (answer) => sendThroughFastify(failed, reply, answer)
  }
  return failed
}

function routeOf(request: Request, response: Response): string | undefined {
  const reply = fastifyReplies.get(response)
  if (reply) return reply.request.routeOptions.url
  // On Express, Nest makes routes of its middleware and of its 404 too.
  if (requestsWithoutController.has(request)) return undefined
  return tryGet(tryGet(request, 'route'), 'path') as string | undefined
}
