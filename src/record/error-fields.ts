// The parts of an error other than its stack: its type, its own fields, its cause and its members.
import { isError } from '../traceback/is-error'
import { cutField } from './json'
import { isHttpMessage } from './network'
import {
  callMethod,
  className,
  isEmptyObject,
  isObjectOrFunction,
  ownValue,
  read,
  tryGet,
  tryHas,
  underscoredKey,
  unreadableMarker,
  valuesOf,
} from './read'
import type { ValueEncoder } from './value-encoder'

/** AggregateError has the first, and SuppressedError the others. */
const MEMBER_KEYS = ['errors', 'error', 'suppressed']
const WRITTEN_ELSEWHERE = new Set(['name', 'message', 'stack', 'code', 'cause', ...MEMBER_KEYS])
/** Fields that a record adds to an error. The error's own field of such a name gets an underscore. */
const RESERVED = new Set(['type', 'frames', 'framesOmitted', 'site', 'fingerprint', 'nonError'])
/** These are only summarized, and an HTTP client's error says little without them. */
const HTTP_KEYS = new Set(['request', 'response'])
const MAX_CLASSES_SEARCHED = 32

/** The most specific class of a thrown value, or its `name` if none of its classes has that name. */
export function typeOf(thrown: unknown): string {
  if (!isObjectOrFunction(thrown)) return thrown === null ? 'null' : typeof thrown
  const own = className(thrown)
  const name = tryGet(thrown, 'name')
  if (typeof name !== 'string' || name === '' || name === own) return own
  if (!isError(thrown)) return typeof tryGet(thrown, 'stack') === 'string' ? name : own
  if (own === 'Object') return name
  let ancestor = Object.getPrototypeOf(thrown) as object | null
  for (let step = 0; ancestor && step < MAX_CLASSES_SEARCHED; step++) {
    if (className(ancestor) === name) return own
    ancestor = Object.getPrototypeOf(ancestor) as object | null
  }
  return name
}

/** The cause of an error. VError and libraries like it have a method of that name. */
export function causeOf(error: Error): unknown {
  const cause = read(error, 'cause')
  // The got library gives an empty object to an error that has no cause.
  if (isEmptyObject(cause)) return undefined
  if (typeof cause !== 'function' || Object.hasOwn(error, 'cause')) return cause
  try {
    return callMethod(error, cause)
  } catch (failure) {
    return unreadableMarker(failure)
  }
}

type FieldReader = (key: string) => unknown

/** Gives a function that reads an error's fields, but masks those that its toJSON() leaves out. */
export function fieldReader(error: Error, encoder: ValueEncoder): FieldReader {
  const { masker } = encoder.policy
  const toJSON = masker.enabled ? tryGet(error, 'toJSON') : undefined
  if (typeof toJSON !== 'function') return (key) => read(error, key)
  let data: unknown
  try {
    data = callMethod(error, toJSON)
  } catch (failure) {
    return (key) => (read(error, key) === undefined ? undefined : unreadableMarker(failure))
  }
  // toJSON() may also wrap the fields, as in { error: { status } }.
  const shown = valuesOf(data).flatMap((value) => [value, ...valuesOf(value)])
  return (key) => {
    const given = tryGet(data, key)
    const value = read(error, key)
    if (key === 'errors' && given !== undefined && isError(tryGet(value, 0))) return value
    if (given !== undefined) return isError(value) && isObjectOrFunction(given) ? value : given
    const isHarmless =
      value === undefined || value === null || typeof value === 'boolean' || isEmptyObject(value)
    if (isHarmless || shown.includes(value) || (encoder.inLibraryError && HTTP_KEYS.has(key)))
      return value
    encoder.collectSecrets({ [key]: value })
    return masker.options.remove ? undefined : masker.textCensor
  }
}

export function encodeOwnFields(
  error: Error,
  readField: FieldReader,
  encoder: ValueEncoder,
): string {
  const keys = Object.keys(error)
  // Libraries make their large fields non-enumerable. Of those, only a response is written.
  for (const key of encoder.inLibraryError ? Object.getOwnPropertyNames(error) : []) {
    if (WRITTEN_ELSEWHERE.has(key) || isEnumerable(error, key)) continue
    if (key === 'response' && isHttpMessage(tryGet(error, key))) keys.push(key)
    else encoder.collectSecrets({ [key]: ownValue(error, key) })
  }
  let json = ''
  for (const [index, key] of keys.entries()) {
    if (WRITTEN_ELSEWHERE.has(key)) continue
    if (index >= encoder.policy.limits.items || encoder.room <= 0)
      return json + cutField(error, keys.length - index)
    // One large field must leave room for the next, and for the cause.
    const reserved = Math.floor(encoder.room / 2)
    const name = RESERVED.has(key) ? underscoredKey(key, error) : key
    encoder.room -= reserved
    json += encoder.field(key, readField(key), name, error)
    encoder.room += reserved
  }
  return json
}

/** The errors of a group. Errors that are no group use the same keys, enumerable, for plain data. */
export function encodeMembers(error: Error, readField: FieldReader, encoder: ValueEncoder): string {
  let json = ''
  for (const key of MEMBER_KEYS) {
    if (!tryHas(error, key)) continue
    const isField = isEnumerable(error, key)
    const value = isField ? readField(key) : read(error, key)
    if (value === undefined) continue
    if (isField && !isError(value) && !isError(tryGet(value, 0))) json += encoder.field(key, value)
    else if (encoder.policy.chain) json += encoder.chainField(key, value)
  }
  return json
}

const isEnumerable = (error: Error, key: string): boolean =>
  Object.prototype.propertyIsEnumerable.call(error, key)
