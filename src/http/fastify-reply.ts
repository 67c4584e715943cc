import type { FastifyReply } from 'fastify'
import { isLastwordLogger } from '../logger/internals'
import { isError } from '../traceback/is-error'
import { canReply, writeReply } from './connection'
import { type FailedRequest, logRequestError } from './failed-request'
import { describesOldBody, type Reply, validHeaders } from './reply'

/** Sends the reply through Fastify, for the onSend hooks that add cookies and CORS headers or compress. */
export function sendThroughFastify(
  failed: FailedRequest,
  reply: FastifyReply,
  answer: Reply,
): void {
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
