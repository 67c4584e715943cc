// The way into src/http, which knows no framework. An integration calls enterRequest() or
// beginRequest() for each request (request-state.ts), and passes one that fails to handleError().
// Under `access: true` it also calls watchAccess() (access.ts).
import { type Handler, handlerFor } from '../capture/handlers'
import type { Level } from '../output/levels'
import { tryGet } from '../record/read'
import {
  abortResponse,
  canReply,
  CLIENT_CLOSED,
  isClientDisconnected,
  isDisconnectError,
  prepareForReply,
} from './connection'
import { type FailedRequest, type LoggedRequest, logRequestError } from './failed-request'
import { problemJson } from './problem'
import { type Headers, type Reply, validHeaders } from './reply'
import { ACCESS, ID_HEADER } from './request-state'
import { statusFor, statusOfError } from './status'
import { callHandler } from './user-handler'

const STATUSES_WITHOUT_BODY = new Set([204, 205, 304])

/** Whether an Accept header lists text/html, unless with q=0. */
export const acceptsHtml = (header: string): boolean =>
  /(?:^|,)\s*text\/html\s*(?:,|$|;(?!\s*q=0(?:\.0*)?\s*(?:,|$)))/i.test(header)

/**
 * Logs a request's error and answers the client, for every framework on Node's own objects. It
 * never throws. It calls `done` at the end, which an async one of `handlers` puts off.
 */
export function handleError(failed: FailedRequest, error: unknown, done?: () => void): void {
  const { request, response, options, state } = failed
  state.hasFailed = true
  if (isClientDisconnected(response) && isDisconnectError(error)) {
    if (!request[ACCESS]?.isLogged)
      logRequestError(failed, error, { status: CLIENT_CLOSED, message: 'The client hung up' })
    return done?.()
  }
  const answer = (custom: Partial<Reply>, level?: Level): void => {
    logAndReply(failed, error, custom, level)
    done?.()
  }
  const handler = handlerFor(error, options.handlers)
  if (!handler || response.headersSent) return answer({}, handler?.level)

  // If something else ends the response while an async handler runs, the status must not be 200.
  response.statusCode = statusFor(error, response.statusCode)
  answerByHandler(failed, handler, error, answer)
}

/** Calls `answer` with what one of `handlers` has chosen, or with a 500 if that handler fails. */
export function answerByHandler(
  failed: LoggedRequest,
  handler: Handler,
  error: unknown,
  answer: (custom: Partial<Reply>, level?: Level) => void,
): void {
  const access = failed.request[ACCESS]
  if (access) access.isWaiting = true
  callHandler(handler, error, (outcome) => {
    if ('reply' in outcome) {
      answer(outcome.reply, handler.level)
    } else {
      answer({ status: 500 })
      const message = 'An HTTP error handler failed'
      logRequestError(failed, outcome.failure, { status: 500, message })
    }
    if (access) access.isWaiting = false
    access?.resume?.()
  })
}

/** Writes the record before the reply, so that it is in the log by the time a client asks about it. */
function logAndReply(
  failed: FailedRequest,
  error: unknown,
  custom: Partial<Reply>,
  level?: Level,
): void {
  const { request, response } = failed
  if (response.headersSent) {
    const status = response.statusCode
    logRequestError(failed, error, { status, level: level ?? 'error', headersSent: true })
    return abortResponse(request, response)
  }
  const status = custom.status ?? statusFor(error, response.statusCode)
  logRequestError(failed, error, { status, level })
  if (!canReply(response)) return
  // A stream or a callback that the route has left behind may still write.
  response.on('error', (late) => logRequestError(failed, late, { status, headersSent: true }))
  try {
    prepareForReply(request, response)
    failed.send(buildReply(failed, error, status, custom))
  } catch (failure) {
    logRequestError(failed, failure, { status: 500, message: 'The error reply could not be sent' })
    abortResponse(request, response)
  }
}

export function buildReply(
  failed: LoggedRequest,
  error: unknown,
  status: number,
  custom: Partial<Reply>,
): Reply {
  const { headers, body } = buildBody(failed, error, status, custom.body)
  return {
    status,
    body,
    headers: {
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      ...validHeaders({ [ID_HEADER]: failed.state.id }),
      // As with http-errors: Retry-After, WWW-Authenticate, Allow.
      ...(statusOfError(error) === status && validHeaders(tryGet(error, 'headers'))),
      ...headers,
      ...custom.headers,
    },
  }
}

function buildBody(
  failed: LoggedRequest,
  error: unknown,
  status: number,
  body: Reply['body'],
): { headers?: Headers; body?: Reply['body'] } {
  const { request, options, state } = failed
  if (STATUSES_WITHOUT_BODY.has(status)) return {}
  if (body !== undefined || status < 400) return { body: body ?? '' }
  if (options.debug && acceptsHtml(request.headers.accept ?? '')) {
    const { debugPage } = require('./debug-page') as typeof import('./debug-page')
    return debugPage(failed, error, status)
  }
  const headers = { 'content-type': 'application/problem+json' }
  return { headers, body: problemJson(error, status, state.id) }
}
