import { stdSerializers } from 'pino'
import { Encoder } from './encoder'
import { cutField, cutKey, fitsIn } from './json'
import type { Policy } from './policy'
import { spareKey, unreadable } from './read'
import { Thrown } from './walk'

export type Serializers = Record<string, ((value: unknown) => unknown) | undefined>

/** How the top-level fields of a record are written. */
export interface FieldRules {
  policy: Policy
  serializers: Serializers
  errorKey: string
  /** Keys that are ours. A field with such a name gets an underscore before it. */
  reserved: readonly string[]
}

/** Top-level fields as JSON, kept apart so that a more specific one can replace one of them. */
export interface EncodedFields {
  keys: string[]
  /** For each key, `,"key":value`. */
  parts: string[]
  json: string
}

/** Below this, halving a field's share of the record saves nothing more. */
const SMALLEST_SHARE = 64
const MARKER_BYTES = 48

/** Encodes `fields` into at most `bytes`. If they do not fit, the largest are cut and the rest stay whole. */
export function encodeFields(fields: object, rules: FieldRules, bytes: number): EncodedFields {
  const encoder = new Encoder(rules.policy)
  const keys = keysOf(fields)
  if (keys === undefined) return encodeFields({ value: fields }, rules, bytes)
  const count = Math.min(keys.length, rules.policy.limits.items)
  const values: unknown[] = []
  for (let share = Math.floor(bytes); ; share >>= 1) {
    const lastTry = share < SMALLEST_SHARE
    const encoded: EncodedFields = { keys: [], parts: [], json: '' }
    let index = 0
    for (; index < count && encoded.json.length <= bytes; index++) {
      const key = keys[index] as string
      // Getters and serializers run once, however many tries it takes.
      if (index === values.length) values.push(serialize(key, encoder.read(fields, key), rules))
      const name = rules.reserved.includes(key) ? spareKey(key, fields) : key
      encoder.room = share
      encoder.wary = key === rules.errorKey
      const part = encoder.field(key, values[index], name)
      if (lastTry && !fitsIn(encoded.json + part, bytes - MARKER_BYTES)) break
      if (part !== '') add(encoded, name, part)
    }
    if (index < keys.length) add(encoded, cutKey(fields), cutField(fields, keys.length - index))
    if (lastTry || fitsIn(encoded.json, bytes)) return encoded
  }
}

function keysOf(fields: object): string[] | undefined {
  try {
    return Object.keys(fields)
  } catch {
    return undefined
  }
}

function add(encoded: EncodedFields, key: string, part: string): void {
  encoded.keys.push(key)
  encoded.parts.push(part)
  encoded.json += part
}

function serialize(
  key: string,
  value: unknown,
  { serializers, errorKey, policy }: FieldRules,
): unknown {
  const serializer = serializers[key] ?? (key === errorKey ? serializers.err : undefined)
  if (serializer === undefined || value === undefined || isPinosOwn(serializer)) return value
  const original = isThrown(value) ? value.value : value
  try {
    const result = serializer(original)
    return result === original ? value : result
  } catch (error) {
    // The serializer may be there to hide something, so the value is not shown without it.
    return policy.masker.maskText(unreadable(error))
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
 * frames. They may bring a copy of their own, which only its name gives away.
 */
function isPinosOwn(serializer: (value: unknown) => unknown): boolean {
  return (
    serializer === stdSerializers.err ||
    serializer.name === 'errSerializer' ||
    serializer.name === 'errWithCauseSerializer'
  )
}
