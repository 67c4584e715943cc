import { stdSerializers } from 'pino'
import { describeBuiltIn } from '../record/built-ins'
import { isRequest, isResponse } from '../record/network'
import {
  mergeFields,
  messageOf,
  setField,
  tryGet,
  underscoredKey,
  unreadableMarker,
} from '../record/read'
import { type Fields, Thrown } from '../record/types'
import { isError } from '../traceback/is-error'
import { CORE, type InternalLogger, POLICY, SERIALIZERS } from './internals'
import { asErrorText, asText, interpolate } from './message'
import { Encoder } from '../record/encoder'
import { encodeFields, withKeys } from '../record/fields'
import { callToJson } from '../record/hiding'
import { getOnce } from '../runtime/read-cache'
import { fieldRules } from './encode'

/** What the arguments of a log call come to. */
export interface Call {
  fields: object | null
  message: unknown
}

/** Takes the arguments in any order that people write them, and drops none. */
export function readCall(logger: InternalLogger, args: unknown[]): Call {
  const first = args[0]
  const leads = typeof first === 'object' || (first === undefined && args.length > 1)
  const call: Call = { fields: leads && first ? asFields(logger, first) : null, message: undefined }
  let next = leads ? 1 : 0
  if (next < args.length && (typeof args[next] !== 'object' || args[next] === null))
    call.message = args[next++]
  else if (first === null && args.length === 1) call.message = null
  if (next < args.length) addRest(logger, call, args.slice(next))
  if (call.message !== undefined && call.message !== null && logger.msgPrefix !== undefined) {
    call.message = logger.msgPrefix + asText(call.message, logger[POLICY])
  }
  if (call.fields) settleMessage(logger, call, call.fields)
  return call
}

/** The arguments of log.exception() as those of log.error(). */
export function exceptionArguments(
  logger: InternalLogger,
  [thrown, ...rest]: unknown[],
): unknown[] {
  const message = typeof rest[0] === 'string' ? rest.shift() : undefined
  const call: Call = {
    fields: { [logger[CORE].errorKey]: isError(thrown) ? thrown : new Thrown(thrown) },
    message,
  }
  for (const value of rest) addOne(logger, call, value)
  return [
    call.fields,
    call.message ?? (isError(thrown) ? undefined : describeThrown(logger, thrown)),
  ]
}

function describeThrown(logger: InternalLogger, thrown: unknown): string {
  const hasMessage = typeof tryGet(thrown, 'message') === 'string'
  if (hasMessage) return messageOf(thrown)
  const { root, textCensor } = logger[POLICY].masker
  const position = root.at(logger[CORE].errorKey)
  if (position.isHidden) return textCensor
  return asErrorText(thrown, logger[POLICY], position)
}

function addRest(logger: InternalLogger, call: Call, rest: unknown[]): void {
  const { errorKey } = logger[CORE]
  const given = [...rest]
  if (typeof call.message === 'string')
    call.message = interpolate(call.message, rest, logger[POLICY])
  // An error that went into the message still deserves its traceback.
  const quoted = given.slice(0, given.length - rest.length).find(isError)
  for (const value of rest) addOne(logger, call, value)
  if (quoted && tryGet(call.fields, errorKey) === undefined)
    addOne(logger, call, { [errorKey]: movedValue(logger, quoted) })
}

function addOne(logger: InternalLogger, call: Call, value: unknown): void {
  if (value === undefined) return
  if (typeof value !== 'object' || value === null) {
    const text = asText(value, logger[POLICY])
    call.message =
      call.message === undefined ? text : `${asText(call.message, logger[POLICY])} ${text}`
    return
  }
  const fields = mergeFields(call.fields ?? {})
  for (const [key, added] of Object.entries(mergeFields(asFields(logger, value)))) {
    if (!Object.hasOwn(fields, key)) setField(fields, key, added)
    else setField(fields, underscoredKey(key, fields), renamedValue(logger, key, added))
  }
  call.fields = fields
}

/** An object that has no fields to spread is kept whole, under `value`. */
function asFields(logger: InternalLogger, value: object): object {
  try {
    const isPlain = Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value)
    if (isPlain && !('socket' in value && getOnce(value, 'socket') !== undefined)) return value
    if (isError(value)) return { [logger[CORE].errorKey]: value }
    if (isRequest(value))
      return { req: logger[SERIALIZERS].req ? value : stdSerializers.req(value as never) }
    if (isResponse(value))
      return { res: logger[SERIALIZERS].res ? value : stdSerializers.res(value as never) }
    if (Array.isArray(value) || describeBuiltIn(value, 1) !== undefined)
      return { value: movedValue(logger, value) }
    return fieldsByToJson(logger, value)
  } catch {
    return { value }
  }
}

/** As in pino, a call without a message takes it from its fields, or from its error. */
function settleMessage(logger: InternalLogger, call: Call, fields: object): void {
  if (call.message !== undefined) return
  const { messageKey, errorKey } = logger[CORE]
  const own = tryGet(fields, messageKey)
  if (own === undefined) {
    const message = tryGet(tryGet(fields, errorKey), 'message')
    if (typeof message === 'string') call.message = message
    return
  }
  const others = mergeFields(fields)
  delete others[messageKey]
  call.fields = others
  call.message = own
}

// Where pino would drop a value or spread it, we keep it under another key. The user's paths and
// serializers were written for pino's layout, so they are applied before the value moves.

/** What to log of a value that gets a key of ours, where in pino the paths would start at it. */
export function movedValue(logger: InternalLogger, value: unknown): unknown {
  const policy = logger[POLICY]
  if (!policy.masker.root.hasPathsBelow) return value
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.recordBytes
  const json = encoder.value(value)
  return encoder.hasMasked && json !== undefined ? JSON.parse(json) : value
}

/** What to log of the field `key`, which has to go by another name. */
export function renamedValue(logger: InternalLogger, key: string, value: unknown): unknown {
  const policy = logger[POLICY]
  const { isHidden, hasPathsBelow } = policy.masker.root.at(key)
  if (!isHidden && !hasPathsBelow && logger[SERIALIZERS][key] === undefined) return value
  const rules = fieldRules(logger, [])
  const { json } = encodeFields(withKeys({ [key]: value }), rules, policy.limits.recordBytes)
  return Object.values(JSON.parse(`{${json.slice(1)}}`) as Fields)[0]
}

/** A class may leave something out of its JSON on purpose. */
export function fieldsByToJson(logger: InternalLogger, value: object): object {
  const { root, textCensor } = logger[POLICY].masker
  try {
    const toJSON = getOnce(value, 'toJSON')
    if (typeof toJSON !== 'function') return value
    const data = callToJson(value, toJSON as () => unknown, root, () => textCensor)
    const hasFields = typeof data === 'object' && data !== null && !Array.isArray(data)
    return hasFields ? data : { value: movedValue(logger, value) }
  } catch (error) {
    return { value: unreadableMarker(error) }
  }
}
