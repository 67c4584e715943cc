import { getOnce } from '../runtime/read-cache'
import { cutMarker } from './json'
import { className, isObjectOrFunction, tryGet } from './read'
import type { Fields } from './types'

// These objects reach sockets, agents and raw headers: megabytes, with credentials among them.
// They are told by their shape, which needs no node:http loaded and holds across realms.

const BODY_BYTES = 64 * 1024

/** The few fields that say what a request, a response or a socket was. Undefined for other values. */
export function summarize(value: object, inError: boolean): Fields | string | undefined {
  const it = value as Fields
  if (typeof it.pipe === 'function' && typeof it.on === 'function')
    return summarizeStream(it, inError)
  if (typeof it.arrayBuffer === 'function' && 'headers' in it)
    return pick(it, 'method', 'url', 'status', 'statusText', ...(inError ? ['_data'] : []))
  if (
    typeof it.createConnection === 'function' ||
    (typeof it.listen === 'function' && typeof it.on === 'function')
  ) {
    return `[${className(it)}]`
  }
  // Fastify's request and reply.
  return 'log' in it && typeof tryGet(it.raw, 'pipe') === 'function'
    ? summarizeStream(it.raw as Fields, inError)
    : undefined
}

/** The same for the plain objects that axios hangs on its errors. */
export function summarizeAxios(value: object): Fields | undefined {
  if ('transformRequest' in value) return pick(value, 'method', 'baseURL', 'url', 'params', 'data')
  const isResponse =
    'status' in value && 'headers' in value && tryGet(tryGet(value, 'config'), 'transformRequest')
  return isResponse ? pick(value, 'status', 'statusText', 'data') : undefined
}

const REQUEST_PARTS = 'method baseURL baseUrl prefixUrl origin host hostname port url uri path'
const LIVE_KEY = /^(?:client|connection|pool|agent|socket)$/
const TELLING_HEADER = /^(?:content-type|location|retry-after|www-authenticate|.*request-?id)$/i

/**
 * Within a library's error, the telling part of a call's options, headers or timings. The rest is
 * what the client was set up with. Undefined for other values.
 */
export function summarizeSettings(value: object, key: string): Fields | string | undefined {
  const it = value as Fields
  // Some clients put a plain copy of such an object on their errors.
  const isCopy = LIVE_KEY.test(key) && className(it) === 'Object'
  if (isCopy && Object.values(it).some(isObjectOrFunction)) return `[${key}]`
  if (key === 'timings' && 'phases' in it) return pick(Object(it.phases) as object, 'total')
  if (key === 'headers') {
    const names = Object.keys(it)
    const kept = names.filter((name) => TELLING_HEADER.test(name))
    const missing = names.length - kept.length
    return missing > 0 ? { ...pick(it, ...kept), '...': cutMarker(missing, 'key') } : undefined
  }
  const isRequest =
    'headers' in it && !('status' in it || 'statusCode' in it) && typeof it.method === 'string'
  if (!isRequest) return undefined
  const parts = Object.entries(pick(it, ...REQUEST_PARTS.split(' ')))
  return Object.fromEntries(parts.filter(([, part]) => part))
}

export function isHttpMessage(value: unknown): boolean {
  try {
    return typeof summarize(value as object, true) === 'object'
  } catch {
    return false
  }
}

/** A client that has read the body leaves it on the response. */
function bodyOf({ body }: Fields): unknown {
  if (!Buffer.isBuffer(body)) return body
  const start = body.toString('utf8', 0, BODY_BYTES)
  return /[\0\ufffd]/.test(start.slice(0, -1)) ? body : start
}

function summarizeStream(stream: Fields, inError: boolean): Fields | string {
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
      : { ...pick(it, 'statusCode', 'statusMessage'), body: inError ? bodyOf(it) : undefined }
  }
  // superagent's response
  if (typeof it.status === 'number' && typeof tryGet(it.req, 'setHeader') === 'function')
    return { request: it.req, status: it.status, body: it.text }
  const ends = pick(it, 'remoteAddress', 'remotePort', 'localPort')
  return ends.remoteAddress === undefined ? `[${className(it)}]` : ends
}

const pick = (value: object, ...keys: string[]): Fields =>
  Object.fromEntries(keys.map((key) => [key, tryGet(value, key)]))

export const isRequest = (value: object): boolean =>
  Boolean(getOnce(value, 'method') && getOnce(value, 'headers') && getOnce(value, 'socket'))

export const isResponse = (value: object): boolean =>
  typeof getOnce(value, 'setHeader') === 'function'
