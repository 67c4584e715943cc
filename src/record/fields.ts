import { stdSerializers } from 'pino'
import type { KnownSecrets } from '../redaction/known-secrets'
import { callOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'
import { Encoder } from './encoder'
import { cutField, cutKey, fitsIn, MARKER_BYTES } from './json'
import type { Policy } from './policy'
import { underscoredKey, unreadableMarker } from './read'
import { Thrown } from './types'

export type Serializers = Record<string, ((value: unknown) => unknown) | undefined>

/** How the top-level fields of a record are written. */
export interface FieldRules {
  policy: Policy
  serializers: Serializers
  errorKey: string
  /** The keys that the logger writes itself. A field with such a name gets an underscore before it. */
  reserved: readonly string[]
}

/** Top-level fields as JSON, each with a comma before it, and the keys that they were given. */
export interface EncodedFields {
  keys: string[]
  json: string
  /** The values that were masked in them. */
  known?: KnownSecrets
}

/** Below this, halving a field's share of the record saves nothing more. */
const MIN_SHARE = 64

/** An object with its keys, which for a million of them take most of a second to list. */
export interface KeyedFields {
  fields: object
  keys: readonly string[]
  /** The values of the keys, if they have been read already. */
  values?: unknown[]
}

/** Lists the keys of `fields`. An object that refuses, as a proxy may, is put under `value`. */
export function withKeys(fields: object): KeyedFields {
  try {
    return { fields, keys: Object.keys(fields), values: undefined }
  } catch {
    return withKeys({ value: fields })
  }
}

/** Encodes the fields into at most `bytes`. If they do not fit, the largest are cut and the rest stay whole. */
export function encodeFields(
  given: KeyedFields,
  rules: FieldRules,
  bytes: number,
  encoder = new Encoder(rules.policy),
): EncodedFields {
  // `share` is the room for each field.
  for (let share = bytes; ; share >>= 1) {
    encoder.startPass()
    const encoded = encodeWithShare(given, rules, bytes, share, encoder)
    if (share < MIN_SHARE || fitsIn(encoded.json, bytes)) return encoded
  }
}

function encodeWithShare(
  { fields, keys, values }: KeyedFields,
  rules: FieldRules,
  bytes: number,
  share: number,
  encoder: Encoder,
): EncodedFields {
  const count = Math.min(keys.length, rules.policy.limits.items)
  const names: string[] = []
  let json = ''
  let index = 0
  for (; index < count && json.length <= bytes; index++) {
    const key = keys[index] as string
    const given = values ? values[index] : encoder.read(fields, key)
    const value = serialize(key, given, rules)
    // A serializer may keep an error's secrets, and drop the fields that show them to be secrets.
    const wasError = value !== given && (isError(given) || isThrown(given))
    if (wasError) encoder.collectSecrets(given)
    const name = rules.reserved.includes(key) ? underscoredKey(key, fields) : key
    encoder.room = share
    encoder.inError = wasError || key === rules.errorKey || key === 'error'
    // A serializer that gives text has put it together from fields, whose keys are no longer seen.
    encoder.scanTextForSecrets = encoder.inError || (typeof value === 'string' && value !== given)
    const part = encoder.field(key, value, name, fields)
    if (share < MIN_SHARE && !fitsIn(json + part, bytes - MARKER_BYTES)) break
    if (part === '') continue
    json += part
    names.push(name)
  }
  if (index < keys.length) {
    json += cutField(fields, keys.length - index)
    names.push(cutKey(fields))
  }
  return { keys: names, json, known: encoder.known }
}

function serialize(
  key: string,
  value: unknown,
  { serializers, errorKey, policy }: FieldRules,
): unknown {
  const serializer = serializers[key] ?? (key === errorKey ? serializers.err : undefined)
  if (serializer === undefined || value === undefined || isPinoErrorSerializer(serializer))
    return value
  const original = isThrown(value) ? value.value : value
  try {
    const result = callOnce(serializer, original, () => serializer(original), key)
    return result === original ? value : result
  } catch (error) {
    // The serializer may be there to hide something, so the value is not shown without it.
    return policy.masker.maskText(unreadableMarker(error))
  }
}

function isThrown(value: unknown): value is Thrown {
  try {
    return value instanceof Thrown
  } catch {
    return false
  }
}

/**
 * pino-http and Fastify install pino's error serializer unasked, and it would cost the error its
 * frames. They may bring a copy of their own, which can be told only by its name.
 */
function isPinoErrorSerializer(serializer: (value: unknown) => unknown): boolean {
  return (
    serializer === stdSerializers.err ||
    serializer.name === 'errSerializer' ||
    serializer.name === 'errWithCauseSerializer'
  )
}
