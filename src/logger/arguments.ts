import { stdSerializers } from 'pino'
import { describeBuiltIn } from '../record/built-ins'
import { Encoder } from '../record/encoder'
import { encodeFields, withKeys } from '../record/fields'
import { callToJson } from '../record/hiding'
import { isRequest, isResponse } from '../record/network'
import { mergeFields, setField, tryGet, underscoredKey, unreadableMarker } from '../record/read'
import { type Fields, Thrown } from '../record/types'
import { getOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'
import { fieldRules } from './encode'
import { CORE, type InternalLogger, POLICY, SERIALIZERS } from './internals'
import { asText, interpolate, thrownAsText } from './message'

/** The arguments of a log call, sorted into fields and a message. */
export interface ParsedCall {
  fields: object | null
  message: unknown
}

/** Converts the arguments of log.exception() to those of log.error(): fields, then a message. */
export function exceptionArguments(
  logger: InternalLogger,
  [thrown, ...rest]: unknown[],
): unknown[] {
  const call: ParsedCall = {
    fields: { [logger[CORE].errorKey]: isError(thrown) ? thrown : new Thrown(thrown) },
    message: typeof rest[0] === 'string' ? rest.shift() : undefined,
  }
  for (const value of rest) addArgument(logger, call, value)
  if (!isError(thrown)) call.message ??= thrownAsText(thrown, logger[POLICY], logger[CORE].errorKey)
  return [call.fields, call.message]
}

/** Takes the arguments of a log call in any order, and drops none. */
export function parseArguments(logger: InternalLogger, args: unknown[]): ParsedCall {
  // As in pino, fields may come first, and then the message.
  const first = args[0]
  const startsWithFields = typeof first === 'object' || (first === undefined && args.length > 1)
  const call: ParsedCall = {
    fields: startsWithFields && first ? toFields(logger, first) : null,
    message: undefined,
  }
  let next = startsWithFields ? 1 : 0
  if (next < args.length && (typeof args[next] !== 'object' || args[next] === null))
    call.message = args[next++]
  else if (first === null && args.length === 1) call.message = null

  // The remaining arguments fill the placeholders. pino drops any that are left, and we add them.
  if (next < args.length) {
    const { errorKey } = logger[CORE]
    const unused = args.slice(next)
    if (typeof call.message === 'string')
      call.message = interpolate(call.message, unused, logger[POLICY])
    // An error that filled a placeholder still gets its traceback.
    const error = args.slice(next, args.length - unused.length).find(isError)
    for (const value of unused) addArgument(logger, call, value)
    if (error && tryGet(call.fields, errorKey) === undefined)
      addArgument(logger, call, { [errorKey]: maskBeforeNesting(logger, error) })
  }

  if (call.message === undefined) {
    if (call.fields) takeMessageFromFields(logger, call, call.fields)
  } else if (call.message !== null && logger.msgPrefix !== undefined) {
    call.message = logger.msgPrefix + asText(call.message, logger[POLICY])
  }
  return call
}

/** As in pino, a call without a message takes it from its fields, or from its error. */
function takeMessageFromFields(logger: InternalLogger, call: ParsedCall, fields: object): void {
  const { messageKey, errorKey } = logger[CORE]
  const own = tryGet(fields, messageKey)
  if (own === undefined) {
    const message = tryGet(tryGet(fields, errorKey), 'message')
    if (typeof message === 'string') call.message = message
    return
  }
  // pino's mixin and `formatters.log` see the field, so asJson() takes it once they have run.
  if (logger[CORE].pinoRules) return
  const others = mergeFields(fields)
  delete others[messageKey]
  call.fields = others
  call.message = own
}

/** Adds an object to the fields, and any other value to the end of the message. */
function addArgument(logger: InternalLogger, call: ParsedCall, value: unknown): void {
  if (value === undefined) return
  if (typeof value !== 'object' || value === null) {
    const text = asText(value, logger[POLICY])
    call.message =
      call.message === undefined ? text : `${asText(call.message, logger[POLICY])} ${text}`
    return
  }
  const fields = mergeFields(call.fields ?? {})
  for (const [key, added] of Object.entries(mergeFields(toFields(logger, value)))) {
    if (!Object.hasOwn(fields, key)) setField(fields, key, added)
    else setField(fields, underscoredKey(key, fields), maskBeforeRenaming(logger, key, added))
  }
  call.fields = fields
}

/** Gives the fields that an object adds to a record. One that has none to spread goes under `value`. */
function toFields(logger: InternalLogger, value: object): object {
  try {
    const isPlain = Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value)
    if (isPlain && !('socket' in value && getOnce(value, 'socket') !== undefined)) return value
    if (isError(value)) return { [logger[CORE].errorKey]: value }
    if (isRequest(value))
      return { req: logger[SERIALIZERS].req ? value : stdSerializers.req(value as never) }
    if (isResponse(value))
      return { res: logger[SERIALIZERS].res ? value : stdSerializers.res(value as never) }
    if (Array.isArray(value) || describeBuiltIn(value, 1) !== undefined)
      return { value: maskBeforeNesting(logger, value) }
    return fieldsByToJson(logger, value)
  } catch {
    return { value }
  }
}

/** Gives the fields that an object's toJSON() shows, since a class may leave some out on purpose. */
export function fieldsByToJson(logger: InternalLogger, value: object): object {
  const { root, textCensor } = logger[POLICY].masker
  try {
    const toJSON = getOnce(value, 'toJSON')
    if (typeof toJSON !== 'function') return value
    const data = callToJson(value, toJSON, root, () => textCensor)
    const hasFields = typeof data === 'object' && data !== null && !Array.isArray(data)
    return hasFields ? data : { value: maskBeforeNesting(logger, value) }
  } catch (error) {
    return { value: unreadableMarker(error) }
  }
}

// Where pino would drop a value or spread it, lastword keeps it under another key. The user's redact
// paths and serializers are written for pino's layout, so these two apply them before the value moves.

/** Applies the redact paths that start at `value`, which is about to be put under a key. */
function maskBeforeNesting(logger: InternalLogger, value: unknown): unknown {
  const policy = logger[POLICY]
  if (!policy.masker.root.hasPathsBelow) return value
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.recordBytes
  const json = encoder.value(value)
  return encoder.hasMasked && json !== undefined ? JSON.parse(json) : value
}

/** Applies the redact paths and the serializer for `key`, which is about to get an underscore. */
function maskBeforeRenaming(logger: InternalLogger, key: string, value: unknown): unknown {
  const policy = logger[POLICY]
  const { isHidden, hasPathsBelow } = policy.masker.root.at(key)
  if (!isHidden && !hasPathsBelow && logger[SERIALIZERS][key] === undefined) return value
  const rules = fieldRules(logger, [])
  const { json } = encodeFields(withKeys({ [key]: value }), rules, policy.limits.recordBytes)
  return Object.values(JSON.parse(`{${json.slice(1)}}`) as Fields)[0]
}
