import { Encoder } from '../record/encoder'
import { encodeFields, type FieldRules, type KeyedFields } from '../record/fields'
import { bytesAtMost, fitsIn, MARKER_BYTES } from '../record/json'
import { isLibraryError } from '../record/library-error'
import { maskKnownSecrets } from '../record/mask-known'
import { tryHas, messageOf, tryGet, unreadableMarker } from '../record/read'
import { KnownSecrets } from '../redaction/known-secrets'
import { isError } from '../traceback/is-error'
import type { Bindings } from './bindings'
import { CORE, type InternalLogger, LEVEL_PREFIXES, POLICY, SERIALIZERS } from './internals'

export function fieldRules(logger: InternalLogger, reserved: readonly string[]): FieldRules {
  return {
    policy: logger[POLICY],
    serializers: logger[SERIALIZERS],
    errorKey: logger[CORE].errorKey,
    reserved,
  }
}

/** A record as JSON, in at most `bytes`. `formattedError` is the error that a formatter was given. */
export function encode(
  logger: InternalLogger,
  bindings: Bindings,
  given: KeyedFields,
  message: unknown,
  level: number,
  time: string,
  bytes: number,
  formattedError?: unknown,
): string {
  const rules = fieldRules(logger, bindings.reserved)
  const { policy, errorKey } = rules
  const { libraryErrorBytes } = policy.limits
  const encoder = new Encoder(policy)
  const prefix = logger[LEVEL_PREFIXES][level] ?? `{"level":${level}`
  if (formattedError) encoder.collectSecrets(formattedError)
  // The message of a record with an error often quotes the error's.
  encoder.scanTextForSecrets =
    tryHas(given.fields, errorKey) ||
    tryHas(given.fields, 'error') ||
    bindings.holdsError(errorKey) ||
    formattedError !== undefined
  const share = quotesLongLibraryError(message, given.fields, rules)
    ? libraryErrorBytes >> 3
    : bytes
  const tail =
    message === undefined
      ? ''
      : encodeMessage(logger, message, Math.min(share, bytes >> 2), encoder)
  // Two more bytes go to the closing brace and the newline.
  const head = prefix.length + time.length + 2
  const room = bytes - head - bytesAtMost(bindings.json, bytes) - bytesAtMost(tail, bytes)
  const taken = head + bindings.json.length + tail.length
  encoder.libraryErrorRoom = Math.max(libraryErrorBytes - taken, libraryErrorBytes >> 1)

  for (let isLastTry = false; ; isLastTry = true) {
    const own = encodeFields(given, rules, room, encoder)
    let rest = bindings.without(own.keys).json + own.json + tail
    const known = KnownSecrets.join(bindings.known, own.known)
    if (known) rest = withoutKnown(rest, known, policy.masker.textCensor, bytes - head)
    if (isLastTry || !makeRoom(encoder, head, rest)) {
      // A level formatter that gives no field leaves the brace bare.
      return prefix === '{' ? `{${(time + rest).slice(1)}}` : `${prefix}${time}${rest}}`
    }
  }
}

/** The error's own message is cut to suit its limit, and so is this copy of it. */
function quotesLongLibraryError(message: unknown, fields: object, rules: FieldRules): boolean {
  const { policy, errorKey } = rules
  const longest = policy.limits.libraryErrorBytes >> 3
  if (typeof message !== 'string' || message.length <= longest >> 2) return false
  const error = tryGet(fields, errorKey)
  if (!isError(error)) return false
  const text = messageOf(error)
  const isQuoted =
    message.length - text.length < longest >> 1 && message.includes(text.slice(0, 32))
  return isQuoted && isLibraryError(error, policy)
}

/** Where a library's error and the other fields are too large together, says to try again with less of it. */
function makeRoom(encoder: Encoder, head: number, rest: string): boolean {
  if (encoder.largestLibraryError === 0) return false
  const { libraryErrorBytes } = encoder.policy.limits
  const excess = head + Buffer.byteLength(rest) - libraryErrorBytes
  encoder.libraryErrorRoom = encoder.largestLibraryError - excess
  // What the application logs is never cut for it, and neither is the error cut to nothing.
  return excess > 0 && encoder.libraryErrorRoom >= libraryErrorBytes >> 2
}

function withoutKnown(json: string, known: KnownSecrets, censor: string, bytes: number): string {
  const masked = maskKnownSecrets(json, known, censor, false)
  // The usual censor is longer than a short secret.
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
  const value = serialized(logger[SERIALIZERS][messageKey], message)
  for (let share = bytes; ; share >>= 1) {
    encoder.room = share
    const part = encoder.field(messageKey, value)
    if (share === 0 || fitsIn(part, bytes + MARKER_BYTES)) return part
  }
}

function serialized(
  serializer: ((value: unknown) => unknown) | undefined,
  value: unknown,
): unknown {
  try {
    return serializer ? serializer(value) : value
  } catch (error) {
    return unreadableMarker(error)
  }
}
