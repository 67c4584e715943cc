import { isError } from '../traceback/is-error'
import { cutField } from './json'
import { isHttpMessage } from './network'
import {
  tryHas,
  isEmptyObject,
  isObjectOrFunction,
  tryGet,
  read,
  underscoredKey,
  unreadableMarker,
} from './read'
import type { Walk } from './walk'

/** Fields that are written in a place of their own. */
const PLACED = new Set([
  'name',
  'message',
  'stack',
  'code',
  'cause',
  'errors',
  'suppressed',
  'error',
])
/** Fields of ours, which push an error's own field of that name aside. */
const OURS = new Set(['type', 'frames', 'framesOmitted', 'site', 'fingerprint', 'nonError'])
/** These are only summarized, and an HTTP client's error says little without them. */
const EXCHANGE = new Set(['request', 'response'])

/** Reads a field of an error, as far as the error lets it be shown. */
export type FieldReader = (key: string) => unknown

/** An error's toJSON() may leave a field out, or change it, to keep it from being shown. */
export function fieldReader(error: Error, walk: Walk): FieldReader {
  const { masker } = walk.policy
  const toJSON = masker.enabled ? tryGet(error, 'toJSON') : undefined
  if (typeof toJSON !== 'function') return (key) => read(error, key)
  let data: unknown
  try {
    data = toJSON.call(error)
  } catch (failure) {
    return (key) => (read(error, key) === undefined ? undefined : unreadableMarker(failure))
  }
  // It may also wrap the fields, as in { error: { status } }.
  const values = valuesOf(data).flatMap((value) => [value, ...valuesOf(value)])
  return (key) => {
    const given = tryGet(data, key)
    const value = read(error, key)
    if (key === 'errors' && given !== undefined && isError(tryGet(value, 0))) return value
    if (given !== undefined) return isError(value) && isObjectOrFunction(given) ? value : given
    const isHarmless =
      value === undefined || value === null || typeof value === 'boolean' || isEmptyObject(value)
    if (isHarmless || values.includes(value) || (walk.inLibraryError && EXCHANGE.has(key)))
      return value
    walk.collectSecrets({ [key]: value })
    return masker.options.remove ? undefined : masker.textCensor
  }
}

function valuesOf(data: unknown): unknown[] {
  try {
    return typeof data === 'object' && data !== null ? Object.values(data) : []
  } catch {
    return []
  }
}

export function ownFields(error: Error, readField: FieldReader, walk: Walk): string {
  const keys = Object.keys(error)
  if (walk.inLibraryError) addUnlisted(error, keys, walk)
  let json = ''
  for (const [index, key] of keys.entries()) {
    if (PLACED.has(key)) continue
    if (index >= walk.policy.limits.items || walk.room <= 0) {
      return json + cutField(error, keys.length - index)
    }
    // One large field must leave room for the next, and for the cause.
    const spare = Math.floor(walk.room / 2)
    walk.room -= spare
    json += walk.field(key, readField(key), OURS.has(key) ? underscoredKey(key, error) : key, error)
    walk.room += spare
  }
  return json
}

/** Libraries keep large fields from being listed. Of those, only a response is written. */
function addUnlisted(error: Error, keys: string[], walk: Walk): void {
  for (const key of Object.getOwnPropertyNames(error)) {
    if (PLACED.has(key) || Object.prototype.propertyIsEnumerable.call(error, key)) continue
    if (key === 'response' && isHttpMessage(tryGet(error, key))) keys.push(key)
    else
      walk.collectSecrets({ [key]: Object.getOwnPropertyDescriptor(error, key)?.value as unknown })
  }
}

/** AggregateError and SuppressedError hide these keys; other errors use them for plain data. */
export function members(error: Error, readField: FieldReader, walk: Walk): string {
  let json = ''
  for (const key of ['errors', 'error', 'suppressed']) {
    if (!tryHas(error, key)) continue
    const isListed = Object.prototype.propertyIsEnumerable.call(error, key)
    const value = isListed ? readField(key) : read(error, key)
    if (value === undefined) continue
    if (isListed && !isError(value) && !isError(tryGet(value, 0))) json += walk.field(key, value)
    else if (walk.policy.chain) json += walk.link(key, value)
  }
  return json
}
