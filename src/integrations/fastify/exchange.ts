import type { FastifyReply } from 'fastify'
import { functionPlace } from '../../capture/function-place'
import { isLastwordLogger } from '../../logger/internals'
import { isError } from '../../traceback/is-error'
import { canReply, writeReply } from '../../http/connection'
import { type Exchange, logError } from '../../http/exchange'
import type { HttpOptions } from '../../http/options'
import { isStaleHeader, type Reply, soundHeaders } from '../../http/reply'
import { visitOf } from '../../http/visit'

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
