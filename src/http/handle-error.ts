import { handlerFor } from '../capture/handlers'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'
import { canReply, clientHasLeft, comesOfHangUp, cutOff, makeWay } from './connection'
import { type Exchange, logError } from './failed-request'
import { callHandler } from './user-handler'
import { problemJson } from './problem'
import { type Headers, type Reply, soundHeaders } from './reply'
import { ownStatus, statusFor } from './status'
import { ID_HEADER } from './request-scope'

/** nginx's status for a client that closed the request. It is only ever logged. */
const CLIENT_CLOSED = 499

const WITHOUT_BODY = new Set([204, 205, 304])
const ACCEPTS_HTML = /(?:^|,)\s*text\/html\s*(?:,|$|;(?!\s*q=0(?:\.0*)?\s*(?:,|$)))/i

/** Logs a request's error and answers the client, for every framework. Never throws. */
export function fail(exchange: Exchange, error: unknown): void {
  const { response, options, visit } = exchange
  visit.isFailing = true
  if (clientHasLeft(response) && comesOfHangUp(error)) {
    return logError(exchange, error, { status: CLIENT_CLOSED, message: 'The client hung up' })
  }
  const handler = handlerFor(error, options.handlers)
  if (!handler || response.headersSent) return conclude(exchange, error, {}, handler?.level)

  // Whatever ends the response while the handler is at work must not call it a success.
  response.statusCode = statusFor(error, response.statusCode)
  callHandler(handler, error, (outcome) => {
    if ('chosen' in outcome) return conclude(exchange, error, outcome.chosen, handler.level)
    conclude(exchange, error, { status: 500 })
    logError(exchange, outcome.failure, { status: 500, message: 'An HTTP error handler failed' })
  })
}

/** The record comes first, so that it is there by the time a client can ask about it. */
function conclude(exchange: Exchange, error: unknown, chosen: Partial<Reply>, level?: Level): void {
  const { request, response } = exchange
  if (response.headersSent) {
    const status = response.statusCode
    logError(exchange, error, { status, level: level ?? 'error', headersSent: true })
    return cutOff(request, response)
  }
  const status = chosen.status ?? statusFor(error, response.statusCode)
  logError(exchange, error, { status, level })
  if (!canReply(response)) return
  // A stream or a callback that the route has left behind may still write.
  response.on('error', (late) => logError(exchange, late, { status, headersSent: true }))
  try {
    makeWay(request, response)
    exchange.send(replyTo(exchange, error, status, chosen))
  } catch (failure) {
    logError(exchange, failure, { status: 500, message: 'The error reply could not be sent' })
    cutOff(request, response)
  }
}

function replyTo(
  exchange: Exchange,
  error: unknown,
  status: number,
  chosen: Partial<Reply>,
): Reply {
  const { headers, body } = contentOf(exchange, error, status, chosen.body)
  return {
    status,
    body,
    headers: {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      ...soundHeaders({ [ID_HEADER]: exchange.visit.id }),
      // As with http-errors: Retry-After, WWW-Authenticate, Allow.
      ...(ownStatus(error) === status && soundHeaders(tryGet(error, 'headers'))),
      ...headers,
      ...chosen.headers,
    },
  }
}

function contentOf(
  exchange: Exchange,
  error: unknown,
  status: number,
  body: Reply['body'],
): { headers?: Headers; body?: Reply['body'] } {
  const { request, options, visit } = exchange
  if (WITHOUT_BODY.has(status)) return {}
  if (body !== undefined || status < 400) return { body: body ?? '' }
  if (options.debug && ACCEPTS_HTML.test(request.headers.accept ?? '')) {
    const { debugPage } = require('./debug-page') as typeof import('./debug-page')
    return debugPage(exchange, error, status)
  }
  const headers = { 'content-type': 'application/problem+json' }
  return { headers, body: problemJson(error, status, visit.id) }
}
