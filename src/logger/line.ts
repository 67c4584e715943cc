import { LEVELS } from '../output/levels'
import { type KeyedFields, withKeys } from '../record/fields'
import { hasSecretName } from '../record/hiding'
import { primitiveJson, quote } from '../record/json'
import { isPlainText } from '../record/plain-text'
import { mergeFields, setField, tryGet, tryHas, unreadableMarker } from '../record/read'
import { NO_LOGGED_PLACE, withLoggedPlace } from '../record/site'
import type { Fields } from '../record/types'
import { readFields, swapReadCache, withReadCache } from '../runtime/read-cache'
import type { Bindings } from './bindings'
import { hasSubscribers, publish } from './channel'
import { contextFields } from './context'
import { encodeRecord } from './encode'
import {
  BINDINGS,
  CORE,
  FORMATTERS,
  type InternalLogger,
  LEVEL_PREFIXES,
  NO_MESSAGE,
  POLICY,
  REQUEST_CONTEXT,
  SERIALIZERS,
  TIME,
} from './internals'
import { traceFields } from './trace'

const BREADCRUMB_BYTES = 4096

/** Larger fields are not read in advance: for an object with a million keys, that would take seconds. */
const MAX_FLAT_KEYS = 64

/**
 * Makes the line of a record. It replaces pino's function of the same name, which repeats keys,
 * has no limits, and throws if a getter does.
 */
export function asJson(
  this: InternalLogger,
  fields: object,
  givenMessage: unknown,
  level: number,
  time: string,
): string {
  let message = givenMessage === NO_MESSAGE ? undefined : givenMessage
  const { messageKey, lineEnd, pinoRules } = this[CORE]
  const { recordBytes } = this[POLICY].limits
  let bindings = this[BINDINGS]()
  const breadcrumbs = level >= LEVELS.error && this[CORE].breadcrumbs?.take(recordBytes / 4)
  if (breadcrumbs) {
    const keys = ['breadcrumbs']
    bindings = bindings.withOwn({ keys, json: `,"breadcrumbs":${breadcrumbs}` })
  }
  let own = applyLogFormatter(this, fields)
  // A mixin or a formatter may have made the message. In pino, the call's own message replaces it.
  if ((message === undefined || pinoRules) && tryHas(own, messageKey)) {
    const { [messageKey]: made, ...others } = mergeFields(own)
    if (message === undefined) message = made
    own = others
  }
  const all = withKeys(addContextFields(this, bindings, own))
  // The values are read here, so that a getter runs once even if encodeFlatRecord() gives up halfway.
  if (all.keys.length <= MAX_FLAT_KEYS) all.values = readFields(all.fields, all.keys)
  // A formatter may have taken the error apart, so the encoder needs the original to know its secrets.
  const error = this[FORMATTERS].log && tryGet(fields, this[CORE].errorKey)
  const mayBeFlat = !error && pinoRules?.nestedKey === undefined
  const flat = mayBeFlat ? encodeFlatRecord(this, bindings, all, message, level, time) : undefined
  const line =
    (flat ?? encodeRecord(this, bindings, all, message, level, time, recordBytes, error)) + lineEnd
  if (hasSubscribers()) publish(this, line, [fields, message, level, time])
  // Ends this call's cache of getters, or a transport would read stale properties of its stream.
  swapReadCache(undefined)
  return line
}

function applyLogFormatter(logger: InternalLogger, fields: object): object {
  const format = logger[FORMATTERS].log
  if (!format) return fields
  try {
    return mergeFields(format(fields))
  } catch (error) {
    // The formatter may be there to hide something, so the fields are not shown without it.
    return { value: unreadableMarker(error) }
  }
}

/** Adds the context's fields and the trace ids. A child's bindings and the call's fields win. */
function addContextFields(logger: InternalLogger, bindings: Bindings, fields: object): object {
  const context = contextFields(logger[REQUEST_CONTEXT])
  const trace = traceFields()
  if (!context && !trace) return fields
  let all: Fields | undefined
  for (const source of [trace, context]) {
    for (const key in source)
      if (!bindings.isBoundByChild(key)) setField((all ??= {}), key, source[key])
  }
  if (!all) return fields
  const own = mergeFields(fields)
  for (const key in own) if (own[key] !== undefined) setField(all, key, own[key])
  return all
}

/**
 * The fast path. Most records are a message and a few short primitives, with nothing to mask, rename
 * or cut. For those this gives the same line as encodeRecord(), and for all others undefined.
 */
function encodeFlatRecord(
  logger: InternalLogger,
  bindings: Bindings,
  { fields, keys, values }: KeyedFields,
  message: unknown,
  level: number,
  time: string,
): string | undefined {
  const { masker, keys: knownKeys, limits } = logger[POLICY]
  const { messageKey, errorKey, labelKeys } = logger[CORE]
  const serializers = logger[SERIALIZERS]
  const prefix = logger[LEVEL_PREFIXES][level]
  if (!values || prefix === undefined || prefix === '{' || masker.hasPatterns) return undefined
  // A character can take three bytes, and a message a quarter of the record.
  const maxLength = Math.min(limits.stringLength, limits.recordBytes >> 4)
  if (keys.length > limits.items || bindings.hasError(errorKey) || bindings.secrets)
    return undefined
  for (const key of labelKeys)
    if (keys.includes(key) || bindings.keys.includes(key)) return undefined

  let line = prefix + time + bindings.json
  for (let index = 0; index <= keys.length; index++) {
    const isMessage = index === keys.length
    const key = isMessage ? messageKey : (keys[index] as string)
    const value = isMessage ? message : values[index]
    if (key === errorKey || key === 'error') return undefined
    if (value === undefined) continue
    const known = knownKeys.get(key)
    if (!known.isOrdinaryAtTop || serializers[key] !== undefined) return undefined
    if (!isMessage && bindings.collidesWith(key)) return undefined
    if (known.holdsValue === 'anywhere' && hasSecretName(fields, masker, false)) return undefined
    if (typeof value !== 'string') {
      const json = primitiveJson(value)
      if (json === undefined) return undefined
      line = line + known.prefix + json
    } else if (value.length > maxLength - line.length) return undefined
    else if (isPlainText(value, knownKeys.plainText)) line = line + known.textPrefix + value + '"'
    else if (masker.maskText(value, 'any') === value) line = line + known.prefix + quote(value)
    else return undefined
  }
  return line.length <= maxLength ? `${line}}` : undefined
}

/** Makes the line of a record about the logger itself. The user's hooks and mixin do not run. */
export function noticeLine(
  logger: InternalLogger,
  level: number,
  message: string,
  fields: Fields,
  bindings = logger[CORE].base,
): string {
  const { recordBytes } = logger[POLICY].limits
  const encode = (): string =>
    encodeRecord(logger, bindings, withKeys(fields), message, level, logger[TIME](), recordBytes)
  return withLoggedPlace(NO_LOGGED_PLACE, () => withReadCache(encode)) + logger[CORE].lineEnd
}

/** Encodes a breadcrumb. It omits the base fields, which the error's own record carries. */
export function encodeBreadcrumb(
  logger: InternalLogger,
  given: object,
  message: unknown,
  level: number,
): string {
  const bindings = logger[BINDINGS]().withoutBase()
  const fields = withKeys(applyLogFormatter(logger, given))
  return encodeRecord(logger, bindings, fields, message, level, logger[TIME](), BREADCRUMB_BYTES)
}
