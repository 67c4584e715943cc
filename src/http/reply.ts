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
const BODY_HEADERS =
  /^(?:content-(?!security-policy).*|.*cache-control|surrogate-control|expires|etag|last-modified|location|(?:repr-)?digest|transfer-encoding|trailer)$/i

/** These say where a body ends, which only the server may decide. */
const FRAMING_HEADERS = /^(?:content-length|transfer-encoding|trailer)$/i

export const describesOldBody = (name: string): boolean => BODY_HEADERS.test(name)

/** Picks the headers of an error or a handler that can be sent, with their names in lower case. */
export function validHeaders(given: unknown): Headers {
  const headers: Headers = {}
  for (const [name, value] of Object.entries(isObject(given) ? mergeFields(given) : {})) {
    if (FRAMING_HEADERS.test(name) || !isValidHeader(name, value)) continue
    headers[name.toLowerCase()] = Array.isArray(value) ? value.map(String) : String(value)
  }
  return headers
}

export function isValidHeader(name: string, value: unknown): boolean {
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
  const ancestors: { given: unknown; converted: unknown }[] = []
  return JSON.stringify(root, function (this: unknown, _key, given: unknown): unknown {
    if (typeof given === 'bigint') return String(given)
    if (typeof given !== 'object' || given === null) return given
    while (ancestors.length > 0 && ancestors.at(-1)?.converted !== this) ancestors.pop()
    if (ancestors.some((ancestor) => ancestor.given === given)) return '[Circular]'
    let converted: object = given
    if (given instanceof Map) converted = Object.fromEntries(given) as object
    else if (given instanceof Set) converted = [...given]
    ancestors.push({ given, converted })
    return converted
  })
}
