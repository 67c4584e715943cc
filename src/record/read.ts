import { callOnce, getOnce, topLevelField } from '../runtime/read-cache'
import type { Fields } from './types'

// Reading a user's value runs the user's code: getters, proxy traps, toString(). These helpers catch
// what it throws, unless they say otherwise.

const REASON_LENGTH = 200

export const isObjectOrFunction = (value: unknown): value is object =>
  (typeof value === 'object' && value !== null) || typeof value === 'function'

/** A property, or undefined where there is none or it cannot be read. */
export function tryGet(value: unknown, key: PropertyKey): unknown {
  try {
    return getOnce(value, key)
  } catch {
    return undefined
  }
}

/** An own property that is plain data, or a top-level field of the record. No getter runs. */
export function ownValue(value: object, key: PropertyKey): unknown {
  try {
    return (topLevelField(value, key) ?? Object.getOwnPropertyDescriptor(value, key))?.value
  } catch {
    return undefined
  }
}

/** The values of an object's fields, with undefined for one that cannot be read. */
export function valuesOf(value: unknown): unknown[] {
  try {
    const keys = typeof value === 'object' && value !== null ? Object.keys(value) : []
    return keys.map((key) => tryGet(value, key))
  } catch {
    return []
  }
}

export function isEmptyObject(value: unknown): boolean {
  if (!isObjectOrFunction(value)) return false
  try {
    const prototype: unknown = Object.getPrototypeOf(value)
    const isPlain = prototype === Object.prototype || prototype === null
    return isPlain && Reflect.ownKeys(value).length === 0
  } catch {
    return false
  }
}

export function tryHas(value: object, key: PropertyKey): boolean {
  try {
    return key in value
  } catch {
    return false
  }
}

/** A property, or a marker where it cannot be read. */
export function read(value: object, key: PropertyKey): unknown {
  try {
    return getOnce(value, key)
  } catch (error) {
    return unreadableMarker(error)
  }
}

export const unreadableMarker = (error: unknown): string =>
  `[Unreadable: ${messageOf(error).slice(0, REASON_LENGTH)}]`

/** Calls a method such as `toJSON()`, once in a log call. Throws what the method threw. */
export const callMethod = (value: object, method: unknown): unknown =>
  callOnce(method, value, () => (method as () => unknown).call(value))

export function messageOf(thrown: unknown): string {
  if (!isObjectOrFunction(thrown)) return String(thrown)
  const message = tryGet(thrown, 'message')
  return typeof message === 'string' ? message : `[${className(thrown)}]`
}

export function className(value: object): string {
  const name = tryGet(tryGet(value, 'constructor'), 'name')
  return typeof name === 'string' && name !== '' ? name : 'Object'
}

/** Copies the fields of each source in turn, like Object.assign(), but none that its toJSON() hides. */
export function mergeFields(...sources: object[]): Fields {
  const merged: Fields = {}
  for (const given of sources) {
    try {
      const source = shownFields(given)
      for (const key of Object.keys(source)) setField(merged, key, read(source, key))
    } catch (error) {
      merged.value = unreadableMarker(error)
    }
  }
  return merged
}

/** The fields that the toJSON() of `value` gives, or else its own. Throws what its toJSON() throws. */
function shownFields(value: object): object {
  const toJSON = getOnce(value, 'toJSON')
  if (typeof toJSON !== 'function') return value
  const data = callMethod(value, toJSON)
  return typeof data === 'object' && data !== null && !Array.isArray(data) ? data : { value: data }
}

/** Sets a field, also the one whose name would set the prototype. */
export function setField(fields: Fields, key: string, value: unknown): void {
  if (key !== '__proto__') fields[key] = value
  else
    Object.defineProperty(fields, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    })
}

/** The name that a user's field goes by when it collides with a reserved key: `_level`, `__level`. */
export function underscoredKey(key: string, fields: object): string {
  let spare = `_${key}`
  while (Object.hasOwn(fields, spare)) spare = `_${spare}`
  return spare
}
