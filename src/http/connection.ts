import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2'
import type { Writable } from 'node:stream'
import { tryGet } from '../record/read'
import { describesOldBody, type Reply } from './reply'

export type Request = IncomingMessage | Http2ServerRequest
export type Response = ServerResponse | Http2ServerResponse

/** nginx's status for a client that closed the request. It is logged, and never sent. */
export const CLIENT_CLOSED = 499

/** The codes that reading, writing or waiting fails with once the client has disconnected. */
const DISCONNECT_CODES = new Set<unknown>([
  'ECONNRESET',
  'ECONNABORTED',
  'EPIPE',
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_STREAM_DESTROYED',
  'ERR_STREAM_UNABLE_TO_PIPE',
  'ERR_HTTP2_INVALID_STREAM',
])

/** Whether the client left before the response was whole. */
export function isClientDisconnected(response: Response): boolean {
  const stream = streamOf(response)
  if (response.writableEnded || errorOfResponse(response)) return false
  return stream.destroyed || response.socket?.destroyed === true
}

/** pipeline() destroys the response with the error of its source, which is not the client's doing. */
export function errorOfResponse(response: Response): Error | undefined {
  const error = streamOf(response).errored ?? undefined
  if (isHttp2(response)) return wasReset(response) ? undefined : error
  // A socket that lacks the error had closed before it came.
  return response.socket?.destroyed && response.socket.errored !== error ? undefined : error
}

/** Whether the connection has closed before any of the response was sent. */
export const isClosedUnanswered = (response: Response): boolean =>
  !response.headersSent && !canReply(response)

export const isDisconnectError = (error: unknown): boolean =>
  DISCONNECT_CODES.has(tryGet(error, 'code')) || tryGet(error, 'name') === 'AbortError'

/** pipeline() takes most of the ten listeners that Node allows without a warning, so ours do not count. */
export function onceClosed(response: Response, listener: () => void): void {
  const limit = response.getMaxListeners()
  if (limit > 0) response.setMaxListeners(limit + 1)
  response.on('close', listener)
}

/** Whether a reply can still take the place of the response. */
export const canReply = (response: Response): boolean =>
  !response.headersSent && !streamOf(response).destroyed && !response.socket?.destroyed

/** Writes `reply` in place of whatever had been prepared. Node leaves out the body for HEAD. */
export function writeReply(response: Response, { status, headers, body }: Reply): void {
  for (const name of response.getHeaderNames().filter(describesOldBody)) response.removeHeader(name)
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value)
  if (body !== undefined) response.setHeader('content-length', Buffer.byteLength(body))
  response.statusCode = status
  response.end(body ?? '')
}

/** Undoes what the route has left half done: a body that is partly read, and a status message. */
export function prepareForReply(request: Request, response: Response): void {
  // The rest of the body would hold up the next request on the connection.
  request.unpipe().resume()
  if (!isHttp2(response)) response.statusMessage = ''
}

/** Ends a response that has begun, so that the client can tell that it is incomplete. */
export function abortResponse(request: Request, response: Response): void {
  if (response.writableEnded) return
  // Without an error, HTTP/2 would close the stream as one that went well.
  if (isHttp2(response)) return void response.destroy(new Error('The response was cut off'))
  // Node holds back what was written in this tick.
  response.uncork()
  try {
    // HTTP/1.0 has no chunks, so an orderly close is how a whole body ends.
    if (request.httpVersion === '1.0') response.socket?.resetAndDestroy()
  } catch {
    // Only plain TCP can be reset.
  }
  response.destroy()
}

const isHttp2 = (response: Response): response is Http2ServerResponse =>
  'createPushResponse' in response

const streamOf = (response: Response): Writable => (isHttp2(response) ? response.stream : response)

const wasReset = (response: Response): boolean =>
  tryGet(streamOf(response).errored, 'code') === 'ERR_HTTP2_STREAM_ERROR'
