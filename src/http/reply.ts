import { validateHeaderName, validateHeaderValue } from 'node:http'
import { isObject } from '../options/check'
import { mergeFields } from '../record/read'

export type Headers = Record<string, string | string[]>

/** A whole response, ready for any framework to send. */
export interface Reply {
  status: number
  /** Names are in lower case. */
  headers: Headers
  body: string | Buffer | undefined
}

/** These describe the body that was going to be sent. Cookies, CORS and security headers stay. */
const STALE =
  /^(?:content-(?!security-policy).*|.*cache-control|surrogate-control|expires|etag|last-modified|location|(?:repr-)?digest|transfer-encoding|trailer)$/i

/** How a body is delimited is for the server to say. */
const FRAMING = /^(?:content-length|transfer-encoding|trailer)$/i

export const isStaleHeader = (name: string): boolean => STALE.test(name)

/** Those of an error's or a handler's headers that can be sent. */
export function soundHeaders(given: unknown): Headers {
  const headers: Headers = {}
  for (const [name, value] of Object.entries(isObject(given) ? mergeFields(given) : {})) {
    if (FRAMING.test(name) || !isSoundHeader(name, value)) continue
    headers[name.toLowerCase()] = Array.isArray(value) ? value.map(String) : String(value)
  }
  return headers
}

export function isSoundHeader(name: string, value: unknown): boolean {
  try {
    validateHeaderName(name)
    for (const one of [value].flat()) {
      if (typeof one !== 'string' && typeof one !== 'number') return false
      validateHeaderValue(name, String(one))
    }
    return true
  } catch {
    return false
  }
}

/** JSON.stringify() that also takes a cycle, a BigInt, a Map and a Set. */
export function toJson(root: unknown): string | undefined {
  const ancestors: { given: unknown; shown: unknown }[] = []
  return JSON.stringify(root, function (this: unknown, _key, given: unknown): unknown {
    if (typeof given === 'bigint') return String(given)
    if (typeof given !== 'object' || given === null) return given
    while (ancestors.length > 0 && ancestors.at(-1)?.shown !== this) ancestors.pop()
    if (ancestors.some((ancestor) => ancestor.given === given)) return '[Circular]'
    const shown = plain(given)
    ancestors.push({ given, shown })
    return shown
  })
}

function plain(value: object): unknown {
  if (value instanceof Map) return Object.fromEntries(value)
  return value instanceof Set ? [...value] : value
}
