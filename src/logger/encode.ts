import { Encoder } from '../record/encoder'
import {
  type EncodedFields,
  encodeFields,
  type FieldRules,
  type KeyedFields,
} from '../record/fields'
import { bytesAtMost, fitsIn, MARKER_BYTES } from '../record/json'
import { isLibraryError } from '../record/library-error'
import { maskKnownSecrets } from '../record/mask-known'
import { messageOf, tryGet, unreadableMarker } from '../record/read'
import type { Fields } from '../record/types'
import { KnownSecrets } from '../redaction/known-secrets'
import { isError } from '../traceback/is-error'
import type { Bindings } from './bindings'
import { CORE, type InternalLogger, LEVEL_PREFIXES, POLICY, SERIALIZERS } from './internals'

/** Collects what encodeFields() needs from a logger. */
export function fieldRules(logger: InternalLogger, reserved: readonly string[]): FieldRules {
  return {
    policy: logger[POLICY],
    serializers: logger[SERIALIZERS],
    errorKey: logger[CORE].errorKey,
    reserved,
  }
}

/**
 * Encodes any record as JSON of at most `bytes`, with its secrets masked and its errors expanded.
 * `formattedError` is the error as it was before `formatters.log` ran.
 */
export function encodeRecord(
  logger: InternalLogger,
  bindings: Bindings,
  given: KeyedFields,
  message: unknown,
  level: number,
  time: string,
  bytes: number,
  formattedError?: unknown,
): string {
  const { labelKeys, pinoRules } = logger[CORE]
  const nestedKey = pinoRules?.nestedKey
  const rules = fieldRules(logger, nestedKey === undefined ? bindings.reserved : [])
  const { policy, errorKey } = rules
  const { libraryErrorBytes } = policy.limits
  const encoder = new Encoder(policy)
  const prefix = logger[LEVEL_PREFIXES][level] ?? `{"level":${level}`
  if (formattedError) encoder.collectSecrets(formattedError)
  // The message of a record with an error often quotes the error's.
  encoder.scanTextForSecrets =
    given.keys.includes(errorKey) ||
    given.keys.includes('error') ||
    bindings.hasError(errorKey) ||
    formattedError !== undefined
  const maxBytes = quotesLongLibraryError(message, given.fields, rules)
    ? libraryErrorBytes >> 3
    : bytes
  const messageJson =
    message === undefined
      ? ''
      : encodeMessage(logger, message, Math.min(maxBytes, bytes >> 2), encoder)
  // Two more bytes go to the closing brace and the newline.
  const headBytes = prefix.length + time.length + 2
  const room =
    bytes - headBytes - bytesAtMost(bindings.json, bytes) - bytesAtMost(messageJson, bytes)
  const taken = headBytes + bindings.json.length + messageJson.length
  encoder.libraryErrorRoom = Math.max(libraryErrorBytes - taken, libraryErrorBytes >> 1)

  // A second pass is made only if a library's error has to be cut further.
  for (let isLastTry = false; ; isLastTry = true) {
    let own = encodeFields(given, rules, room, encoder)
    if (nestedKey !== undefined) own = nestUnder(nestedKey, own)
    let rest = bindings.without(own.keys).json + own.json + messageJson
    const known = KnownSecrets.join(bindings.secrets, own.known)
    if (known) rest = maskRepeatedSecrets(rest, known, policy.masker.textCensor, bytes - headBytes)
    if (isLastTry || !shrinkLibraryError(encoder, headBytes, rest)) {
      const replaced = labelKeys.filter(
        (key) => own.keys.includes(key) || bindings.keys.includes(key),
      )
      const head = replaced.length > 0 ? prefixWithout(prefix, replaced) : prefix
      // A level formatter that gives no field leaves only the brace, so the first comma has to go.
      return head === '{' ? `{${(time + rest).slice(1)}}` : `${head}${time}${rest}}`
    }
  }
}

function nestUnder(key: string, fields: EncodedFields): EncodedFields {
  if (fields.json === '') return fields
  return { ...fields, keys: [key], json: `,${JSON.stringify(key)}:{${fields.json.slice(1)}}` }
}

/** Takes keys out of the start of a line, such as `{"severity":"INFO","level":30`. */
function prefixWithout(prefix: string, keys: readonly string[]): string {
  const fields = JSON.parse(`${prefix}}`) as Fields
  for (const key of keys) delete fields[key]
  return JSON.stringify(fields).slice(0, -1)
}

/** Whether the message repeats that of a library's error. It is then cut as short as the error's. */
function quotesLongLibraryError(message: unknown, fields: object, rules: FieldRules): boolean {
  const { policy, errorKey } = rules
  const maxBytes = policy.limits.libraryErrorBytes >> 3
  if (typeof message !== 'string' || message.length <= maxBytes >> 2) return false
  const error = tryGet(fields, errorKey)
  if (!isError(error)) return false
  const text = messageOf(error)
  const isQuoted =
    message.length - text.length < maxBytes >> 1 && message.includes(text.slice(0, 32))
  return isQuoted && isLibraryError(error, policy)
}

/** Lowers the room for a library's error if the record is too large, and says whether to encode again. */
function shrinkLibraryError(encoder: Encoder, headBytes: number, rest: string): boolean {
  if (encoder.largestLibraryError === 0) return false
  const { libraryErrorBytes } = encoder.policy.limits
  const excess = headBytes + Buffer.byteLength(rest) - libraryErrorBytes
  encoder.libraryErrorRoom = encoder.largestLibraryError - excess
  // Only the error is cut, never the application's fields, and it keeps a quarter of its limit.
  return excess > 0 && encoder.libraryErrorRoom >= libraryErrorBytes >> 2
}

/** Masks the secrets that were found in one field wherever else they appear in the record. */
function maskRepeatedSecrets(
  json: string,
  known: KnownSecrets,
  censor: string,
  bytes: number,
): string {
  const masked = maskKnownSecrets(json, known, censor, false)
  // The censor can be longer than the secret, and `*` is used if the record would then be too large.
  return masked === json || fitsIn(masked, bytes)
    ? masked
    : maskKnownSecrets(json, known, censor, false, '*')
}

function encodeMessage(
  logger: InternalLogger,
  message: unknown,
  bytes: number,
  encoder: Encoder,
): string {
  const { messageKey } = logger[CORE]
  const serializer = logger[SERIALIZERS][messageKey]
  let value = message
  try {
    if (serializer) value = serializer(message)
  } catch (error) {
    value = unreadableMarker(error)
  }
  for (let maxBytes = bytes; ; maxBytes >>= 1) {
    encoder.startPass()
    encoder.room = maxBytes
    const part = encoder.field(messageKey, value)
    if (maxBytes === 0 || fitsIn(part, bytes + MARKER_BYTES)) return part
  }
}
