import type { KeyedFields } from '../record/fields'
import { hasSecretName } from '../record/hiding'
import { primitiveJson, quote } from '../record/json'
import { isPlainText } from '../record/plain-text'
import type { Fields } from '../record/types'
import { copyFields } from '../runtime/read-cache'
import type { Bindings } from './bindings'
import { CORE, type InternalLogger, LEVEL_PREFIXES, POLICY, SERIALIZERS } from './internals'

/** Copying an object with a million keys would take seconds. */
const MOST_KEYS = 64

/** A plain copy, so that a getter runs once even if the encoder has to take over. */
export function copyIfSmall({ fields, keys }: KeyedFields): KeyedFields | undefined {
  const copy = keys.length <= MOST_KEYS ? copyFields(fields, keys) : undefined
  return copy && { fields: copy, keys }
}

/**
 * Most records are a message and a few short primitives, with nothing to mask, rename or cut. This
 * gives the line that the encoder would for those, with less work, and undefined for the rest.
 */
export function flatLine(
  logger: InternalLogger,
  bindings: Bindings,
  { fields, keys }: KeyedFields,
  message: unknown,
  level: number,
  time: string,
): string | undefined {
  const { masker, keys: knownKeys, limits } = logger[POLICY]
  const { messageKey, errorKey } = logger[CORE]
  const serializers = logger[SERIALIZERS]
  const prefix = logger[LEVEL_PREFIXES][level]
  if (prefix === undefined || prefix === '{' || masker.hasPatterns) return undefined
  // A character can take three bytes, and a message a quarter of the record.
  const longest = Math.min(limits.stringLength, limits.recordBytes >> 4)
  if (keys.length > limits.items || bindings.holdsError(errorKey) || bindings.known)
    return undefined

  let line = prefix + time + bindings.json
  for (let index = 0; index <= keys.length; index++) {
    const isMessage = index === keys.length
    const key = isMessage ? messageKey : (keys[index] as string)
    const value = isMessage ? message : (fields as Fields)[key]
    if (key === errorKey || key === 'error') return undefined
    if (value === undefined) continue
    const known = knownKeys.get(key)
    if (!known.isOrdinaryAtTop || serializers[key] !== undefined) return undefined
    if (!isMessage && bindings.claims(key)) return undefined
    if (known.holdsValue === 'anywhere' && hasSecretName(fields, masker, false)) return undefined
    if (typeof value !== 'string') {
      const json = primitiveJson(value)
      if (json === undefined) return undefined
      line = line + known.prefix + json
    } else if (value.length > longest - line.length) return undefined
    else if (isPlainText(value, knownKeys.plainText)) line = line + known.textPrefix + value + '"'
    else if (masker.maskText(value, 'any') === value) line = line + known.prefix + quote(value)
    else return undefined
  }
  return line.length <= longest ? `${line}}\n` : undefined
}
