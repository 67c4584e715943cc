import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from 'node:http'
import { workerData } from 'node:worker_threads'
import type { ThreadData } from '../protocol'
import { afterReading, DeliveryError, networkFailure, IDLE_TIMEOUT_MS } from './sender'

/** How much of an answer is kept, to say why a request was refused. */
const KEPT_BODY_LENGTH = 8192

export interface HttpResponse {
  status: number
  headers: IncomingHttpHeaders
  body: string
}

/** Follows no redirect: it would hand the alert and its credentials to another address. */
export function post(
  url: string,
  headers: OutgoingHttpHeaders,
  body: string,
): Promise<HttpResponse> {
  const { request } = require(
    url.startsWith('https:') ? 'node:https' : 'node:http',
  ) as typeof import('node:http')
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', headers: { 'user-agent': 'lastword', ...headers } }
    // A connection that is kept through a freeze may be dead afterwards, with no sign of it.
    const agent = (workerData as ThreadData).freezes ? false : undefined
    const outgoing = request(url, { ...options, agent, timeout: IDLE_TIMEOUT_MS })
    let answered = false
    outgoing.on('response', (response) => {
      answered = true
      const { statusCode: status = 0, headers } = response
      const whole = readResponse(response)
      // The status is all that counts of a success, and the rest may never come.
      resolve(isSuccess(status) ? { status, headers, body: '' } : whole)
    })
    outgoing.on('timeout', () =>
      afterReading(() => outgoing.destroy(new Error(`no answer in ${IDLE_TIMEOUT_MS} ms`))),
    )
    outgoing.on('error', (error) => answered || reject(networkFailure(error)))
    outgoing.end(body)
  })
}

export const isSuccess = (status: number): boolean => status >= 200 && status < 300

export function readResponse(response: IncomingMessage): Promise<HttpResponse> {
  const answer = { status: response.statusCode ?? 0, headers: response.headers, body: '' }
  return new Promise((resolve) => {
    response.on('data', (chunk: Buffer) => {
      if (answer.body.length < KEPT_BODY_LENGTH) answer.body += chunk.toString()
      else resolve(answer)
    })
    for (const event of ['end', 'error', 'close']) response.on(event, () => resolve(answer))
  })
}

const isRetryable = (status: number): boolean =>
  status === 408 || status === 429 || (status >= 500 && status !== 501)

export function httpFailure(
  { status, headers, body }: HttpResponse,
  retryable = isRetryable(status),
): DeliveryError {
  const isRedirect = status >= 300 && status < 400
  // A page of HTML says no more than its status does.
  const reason = isRedirect ? 'redirects are not followed' : body.trim().replace(/^<.*/s, '')
  return new DeliveryError(`the server answered ${status}${reason && `: ${reason}`}`, {
    retryable,
    retryAfterMs: retryAfterMs(headers['retry-after']),
  })
}

/** The header holds a number of seconds or a date. */
function retryAfterMs(header = ''): number | undefined {
  const ms = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()
  return ms > 0 ? ms : undefined
}
