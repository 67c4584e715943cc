import { tracingChannel } from 'node:diagnostics_channel'
import { LEVELS } from '../output/levels'
import { Encoder } from '../record/encoder'
import { encodeFields, type FieldRules, type Listed, listed } from '../record/fields'
import { bytesAtMost, fitsIn, MARKER_BYTES } from '../record/json'
import { has, merge, put, unreadable } from '../record/read'
import { NOWHERE, withLoggedPlace } from '../record/site'
import type { Fields } from '../record/types'
import type { Bindings } from './bindings'
import { BREADCRUMB_BYTES } from './breadcrumbs'
import { currentContext } from './context'
import { copyIfSmall, flatLine } from './flat-line'
import {
  BINDINGS,
  CORE,
  FORMATTERS,
  type Instance,
  LEVEL_PREFIXES,
  NO_MESSAGE,
  POLICY,
  SERIALIZERS,
  TIME,
} from './internals'
import { traceFields } from './trace'

/** Sentry and others read pino's records from this channel. */
const channel = tracingChannel('pino_asJson')

/**
 * Stands in for pino's own function of this name, which pino calls for each record. That one
 * repeats keys, has no limits, and throws with the first getter that does.
 */
export function asJson(
  this: Instance,
  fields: object,
  given: unknown,
  level: number,
  time: string,
): string {
  const message = given === NO_MESSAGE ? undefined : given
  const line = recordLine(this, fields, message, level, time)
  if (channel.start.hasSubscribers || channel.end.hasSubscribers) {
    channel.traceSync(() => line, { instance: this, arguments: [fields, message, level, time] })
  }
  return line
}

function recordLine(
  logger: Instance,
  fields: object,
  message: unknown,
  level: number,
  time: string,
): string {
  const { recordBytes } = logger[POLICY].limits
  let bindings = logger[BINDINGS]()
  const trail = level >= LEVELS.error ? logger[CORE].breadcrumbs?.take(recordBytes / 4) : undefined
  if (trail) {
    const keys = ['breadcrumbs']
    bindings = bindings.yielding(keys).with({ keys, json: `,"breadcrumbs":${trail}` }, keys)
  }
  const all = listed(withAmbient(bindings, formatted(logger, fields)))
  const copy = copyIfSmall(all)
  return (
    (copy && flatLine(logger, bindings, copy, message, level, time)) ??
    `${encode(logger, bindings, copy ?? all, message, level, time, recordBytes)}\n`
  )
}

/** One of the logger's own records, which no hook of the user's can get in the way of. */
export function noticeLine(
  logger: Instance,
  level: number,
  message: string,
  fields: Fields,
  bindings = logger[CORE].base,
): string {
  const { recordBytes } = logger[POLICY].limits
  const line = (): string =>
    encode(logger, bindings, listed(fields), message, level, logger[TIME](), recordBytes)
  return `${withLoggedPlace(NOWHERE, line)}\n`
}

/** A record without what the error that it leads up to will have anyway. */
export function breadcrumb(
  logger: Instance,
  fields: object,
  message: unknown,
  level: number,
): string {
  const bindings = logger[BINDINGS]().withoutBase()
  return encode(
    logger,
    bindings,
    listed(formatted(logger, fields)),
    message,
    level,
    logger[TIME](),
    BREADCRUMB_BYTES,
  )
}

export function fieldRules(logger: Instance, reserved: readonly string[]): FieldRules {
  return {
    policy: logger[POLICY],
    serializers: logger[SERIALIZERS],
    errorKey: logger[CORE].errorKey,
    reserved,
  }
}

function encode(
  logger: Instance,
  bindings: Bindings,
  given: Listed,
  message: unknown,
  level: number,
  time: string,
  bytes: number,
): string {
  const rules = fieldRules(logger, bindings.reserved)
  const encoder = new Encoder(rules.policy)
  const prefix = logger[LEVEL_PREFIXES][level] ?? `{"level":${level}`
  const { errorKey } = rules
  // The message of a record with an error often quotes the error's.
  encoder.scanTextForSecrets =
    has(given.fields, errorKey) || has(given.fields, 'error') || bindings.holdsError(errorKey)
  const tail = message === undefined ? '' : encodeMessage(logger, message, bytes >> 2, encoder)
  // Two more bytes go to the closing brace and the newline.
  const room =
    bytes -
    prefix.length -
    time.length -
    bytesAtMost(bindings.json, bytes) -
    bytesAtMost(tail, bytes) -
    2
  const own = encodeFields(given, rules, room, encoder)
  const rest = time + bindings.without(own.keys).json + own.json + tail
  // A level formatter that gives no field leaves the brace bare.
  return prefix === '{' ? `{${rest.slice(1)}}` : `${prefix}${rest}}`
}

function encodeMessage(
  logger: Instance,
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
    return unreadable(error)
  }
}

function formatted(logger: Instance, fields: object): object {
  const format = logger[FORMATTERS].log
  if (!format) return fields
  try {
    return merge(format(fields))
  } catch (error) {
    // The formatter may be there to hide something, so the fields are not shown without it.
    return { value: unreadable(error) }
  }
}

/** Adds context and trace ids. They give way to a child's bindings and to the call's own fields. */
function withAmbient(bindings: Bindings, fields: object): object {
  const context = currentContext()?.fields
  const trace = traceFields()
  if (!context && !trace) return fields
  let all: Fields | undefined
  for (const source of [trace, context]) {
    for (const key in source) if (!bindings.isSpecific(key)) put((all ??= {}), key, source[key])
  }
  if (!all) return fields
  const own = merge(fields)
  for (const key in own) if (own[key] !== undefined) put(all, key, own[key])
  return all
}
