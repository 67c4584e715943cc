import { className, peek } from './read'
import type { Fields } from './types'

// These objects reach sockets, agents and raw headers: megabytes, with credentials among them.
// They are told by their shape, which needs no node:http loaded and holds across realms.

/** The few fields that say what a request, a response or a socket was. Undefined for other values. */
export function summarize(value: object): Fields | string | undefined {
  const it = value as Fields
  if (typeof it.pipe === 'function' && typeof it.on === 'function') return summarizeStream(it)
  if (typeof it.arrayBuffer === 'function' && 'headers' in it)
    return pick(it, 'method', 'url', 'status', 'statusText')
  if (
    typeof it.createConnection === 'function' ||
    (typeof it.listen === 'function' && typeof it.on === 'function')
  ) {
    return `[${className(it)}]`
  }
  // Fastify's request and reply.
  return 'log' in it && typeof peek(it.raw, 'pipe') === 'function'
    ? summarizeStream(it.raw as Fields)
    : undefined
}

/** The same for the plain objects that axios hangs on its errors. */
export function summarizeAxios(value: object): Fields | undefined {
  if ('transformRequest' in value) return pick(value, 'method', 'baseURL', 'url', 'params', 'data')
  const isResponse =
    'status' in value && 'headers' in value && peek(peek(value, 'config'), 'transformRequest')
  return isResponse ? pick(value, 'status', 'statusText', 'data') : undefined
}

function summarizeStream(stream: Fields): Fields | string {
  // follow-redirects wraps the request.
  const it = (stream._currentRequest ?? stream) as Fields
  if (typeof it.setHeader === 'function') {
    if (typeof it.path !== 'string') return pick(it, 'statusCode')
    const host = (it as { getHeader?(name: string): unknown }).getHeader?.('host') ?? it.host
    return { method: it.method, url: `${String(it.protocol)}//${String(host)}${it.path}` }
  }
  if ('httpVersion' in it) {
    return it.method
      ? { method: it.method, url: it.originalUrl ?? it.url }
      : pick(it, 'statusCode', 'statusMessage')
  }
  // superagent's response
  if (typeof it.status === 'number' && typeof peek(it.req, 'setHeader') === 'function')
    return { request: it.req, status: it.status, body: it.text }
  const ends = pick(it, 'remoteAddress', 'remotePort', 'localPort')
  return ends.remoteAddress === undefined ? `[${className(it)}]` : ends
}

const pick = (value: object, ...keys: string[]): Fields =>
  Object.fromEntries(keys.map((key) => [key, peek(value, key)]))

export const isRequest = (value: Fields): boolean =>
  Boolean(value.method && value.headers && value.socket)

export const isResponse = (value: Fields): boolean => typeof value.setHeader === 'function'
