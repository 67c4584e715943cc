import { types } from 'node:util'
import { getOnce } from '../runtime/read-cache'
import { cutMarker } from './json'
import { className, isObjectOrFunction, tryGet, valuesOf } from './read'
import type { Fields } from './types'

// Requests, responses and streams reach sockets, agents and raw headers: megabytes, with credentials
// among them. They are recognized by their shape, which needs no node:http and holds across realms.

const BODY_BYTES = 64 * 1024

/** The few fields that say what a request, a response or a socket was. Undefined for other values. */
export function summarize(value: object, inError: boolean): Fields | string | undefined {
  // Most instances have none of these keys, which is quicker to see than what the keys hold.
  const mayMatch =
    'pipe' in value ||
    'arrayBuffer' in value ||
    'createConnection' in value ||
    'listen' in value ||
    'log' in value
  if (!mayMatch && !types.isProxy(value)) return undefined
  if (hasMethod(value, 'pipe') && hasMethod(value, 'on')) return summarizeStream(value, inError)
  if (hasMethod(value, 'arrayBuffer') && 'headers' in value)
    return pick(value, 'method', 'url', 'status', 'statusText', ...(inError ? ['_data'] : []))
  if (
    hasMethod(value, 'createConnection') ||
    (hasMethod(value, 'listen') && hasMethod(value, 'on'))
  ) {
    return `[${className(value)}]`
  }
  // Fastify's request and reply.
  return 'log' in value && typeof tryGet(getOnce(value, 'raw'), 'pipe') === 'function'
    ? summarizeStream(getOnce(value, 'raw') as object, inError)
    : undefined
}

/** Summarizes the `config` and `response` of an axios error, which are plain objects. */
export function summarizeAxios(value: object): Fields | undefined {
  if ('transformRequest' in value) return pick(value, 'method', 'baseURL', 'url', 'params', 'data')
  const isResponse =
    'status' in value && 'headers' in value && tryGet(tryGet(value, 'config'), 'transformRequest')
  return isResponse ? pick(value, 'status', 'statusText', 'data') : undefined
}

const REQUEST_PARTS = 'method baseURL baseUrl prefixUrl origin host hostname port url uri path'
const LIVE_KEY = /^(?:client|connection|pool|agent|socket)$/
const USEFUL_HEADER = /^(?:content-type|location|retry-after|www-authenticate|.*request-?id)$/i

/**
 * Within a library's error, summarizes a call's options, headers or timings. The rest of them is
 * what the client was set up with. Undefined for other values.
 */
export function summarizeSettings(value: object, key: string): Fields | string | undefined {
  // Some clients put a plain copy of a client or a pool on their errors.
  const isCopy = LIVE_KEY.test(key) && className(value) === 'Object'
  if (isCopy && valuesOf(value).some(isObjectOrFunction)) return `[${key}]`
  if (key === 'timings' && 'phases' in value)
    return pick(Object(getOnce(value, 'phases')) as object, 'total')
  if (key === 'headers') {
    const names = Object.keys(value)
    const kept = names.filter((name) => USEFUL_HEADER.test(name))
    const missing = names.length - kept.length
    return missing > 0 ? { ...pick(value, ...kept), '...': cutMarker(missing, 'key') } : undefined
  }
  const isRequest =
    'headers' in value &&
    !('status' in value || 'statusCode' in value) &&
    typeof getOnce(value, 'method') === 'string'
  if (!isRequest) return undefined
  const parts = Object.entries(pick(value, ...REQUEST_PARTS.split(' ')))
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
function bodyOf(response: object): unknown {
  const body = getOnce(response, 'body')
  if (!Buffer.isBuffer(body)) return body
  const start = body.toString('utf8', 0, BODY_BYTES)
  return /[\0\ufffd]/.test(start.slice(0, -1)) ? body : start
}

function summarizeStream(stream: object, inError: boolean): Fields | string {
  // follow-redirects wraps the request.
  const value: object = getOnce(stream, '_currentRequest') ?? stream
  const get = (key: string): unknown => getOnce(value, key)
  if (hasMethod(value, 'setHeader')) {
    const path = get('path')
    if (typeof path !== 'string') return pick(value, 'statusCode')
    const getHeader = get('getHeader') as ((name: string) => unknown) | undefined
    const host = getHeader?.call(value, 'host') ?? get('host')
    return { method: get('method'), url: `${String(get('protocol'))}//${String(host)}${path}` }
  }
  if ('httpVersion' in value) {
    return get('method')
      ? { method: get('method'), url: get('originalUrl') ?? get('url') }
      : { ...pick(value, 'statusCode', 'statusMessage'), body: inError ? bodyOf(value) : undefined }
  }
  // The response of superagent.
  if (typeof get('status') === 'number' && typeof tryGet(get('req'), 'setHeader') === 'function')
    return { request: get('req'), status: get('status'), body: get('text') }
  const ends = pick(value, 'remoteAddress', 'remotePort', 'localPort')
  return ends.remoteAddress === undefined ? `[${className(value)}]` : ends
}

const hasMethod = (value: object, name: string): boolean =>
  typeof getOnce(value, name) === 'function'

const pick = (value: object, ...keys: string[]): Fields =>
  Object.fromEntries(keys.map((key) => [key, tryGet(value, key)]))

export const isRequest = (value: object): boolean =>
  Boolean(getOnce(value, 'method') && getOnce(value, 'headers') && getOnce(value, 'socket'))

export const isResponse = (value: object): boolean => hasMethod(value, 'setHeader')
