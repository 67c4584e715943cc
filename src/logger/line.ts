import { LEVELS } from '../output/levels'
import { withKeys } from '../record/fields'
import { mergeFields, tryGet, setField, unreadableMarker } from '../record/read'
import { NO_LOGGED_PLACE, withLoggedPlace } from '../record/site'
import type { Fields } from '../record/types'
import { swapReadCache } from '../runtime/read-cache'
import type { Bindings } from './bindings'
import { BREADCRUMB_BYTES } from './breadcrumbs'
import { hasSubscribers, publish } from './channel'
import { currentContext } from './context'
import { encode } from './encode'
import { copyIfSmall, flatLine } from './flat-line'
import {
  BINDINGS,
  CORE,
  FORMATTERS,
  type InternalLogger,
  NO_MESSAGE,
  POLICY,
  TIME,
} from './internals'
import { traceFields } from './trace'

/**
 * Replaces pino's own function of this name, which pino calls for each record. That one
 * repeats keys, has no limits, and throws with the first getter that does.
 */
export function asJson(
  this: InternalLogger,
  fields: object,
  given: unknown,
  level: number,
  time: string,
): string {
  const message = given === NO_MESSAGE ? undefined : given
  const line = recordLine(this, fields, message, level, time)
  if (hasSubscribers()) publish(this, line, [fields, message, level, time])
  // The transports come next, and must see the present state of their streams.
  swapReadCache(undefined)
  return line
}

function recordLine(
  logger: InternalLogger,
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
  const all = withKeys(withAmbient(bindings, formatted(logger, fields)))
  const copy = copyIfSmall(all)
  // A formatter may have taken the error apart.
  const error = logger[FORMATTERS].log && tryGet(fields, logger[CORE].errorKey)
  return (
    (copy && !error ? flatLine(logger, bindings, copy, message, level, time) : undefined) ??
    `${encode(logger, bindings, copy ?? all, message, level, time, recordBytes, error)}\n`
  )
}

/** One of the logger's own records, which no hook of the user's can get in the way of. */
export function noticeLine(
  logger: InternalLogger,
  level: number,
  message: string,
  fields: Fields,
  bindings = logger[CORE].base,
): string {
  const { recordBytes } = logger[POLICY].limits
  const line = (): string =>
    encode(logger, bindings, withKeys(fields), message, level, logger[TIME](), recordBytes)
  return `${withLoggedPlace(NO_LOGGED_PLACE, line)}\n`
}

/** A record without what the error that it leads up to will have anyway. */
export function breadcrumb(
  logger: InternalLogger,
  fields: object,
  message: unknown,
  level: number,
): string {
  const bindings = logger[BINDINGS]().withoutBase()
  return encode(
    logger,
    bindings,
    withKeys(formatted(logger, fields)),
    message,
    level,
    logger[TIME](),
    BREADCRUMB_BYTES,
  )
}

function formatted(logger: InternalLogger, fields: object): object {
  const format = logger[FORMATTERS].log
  if (!format) return fields
  try {
    return mergeFields(format(fields))
  } catch (error) {
    // The formatter may be there to hide something, so the fields are not shown without it.
    return { value: unreadableMarker(error) }
  }
}

/** Adds context and trace ids. They give way to a child's bindings and to the call's own fields. */
function withAmbient(bindings: Bindings, fields: object): object {
  const context = currentContext()?.fields
  const trace = traceFields()
  if (!context && !trace) return fields
  let all: Fields | undefined
  for (const source of [trace, context]) {
    for (const key in source)
      if (!bindings.isSpecific(key)) setField((all ??= {}), key, source[key])
  }
  if (!all) return fields
  const own = mergeFields(fields)
  for (const key in own) if (own[key] !== undefined) setField(all, key, own[key])
  return all
}
