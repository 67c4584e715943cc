import { tracingChannel } from 'node:diagnostics_channel'
import { exceptionData } from '../record/exception'
import { setField, tryGet } from '../record/read'
import type { Fields } from '../record/types'
import { isError } from '../traceback/is-error'
import { isExceptionData } from '../traceback/render/chain'
import { CORE, type InternalLogger, POLICY } from './internals'

/** Sentry and others read pino's records from this channel. */
const channel = tracingChannel('pino_asJson')

/** The fields that a record adds to an error. */
const RECORD_ONLY_KEYS = new Set(['type', 'frames', 'framesOmitted', 'site', 'fingerprint'])
const NON_ENUMERABLE_KEYS = new Set(['message', 'stack', 'cause', 'errors'])

export const hasSubscribers = (): boolean =>
  channel.start.hasSubscribers || channel.end.hasSubscribers

/** Gives subscribers the arguments of the call, as pino does, but masked as they are in the line. */
export function publish(
  logger: InternalLogger,
  line: string,
  [fields, message, level, time]: [object, unknown, number, string],
): void {
  if (logger[POLICY].masker.enabled) {
    const record = JSON.parse(line) as Fields
    if (message !== undefined) message = record[logger[CORE].messageKey]
    fields = maskedFields(logger, fields, record)
  }
  channel.traceSync(() => line, { instance: logger, arguments: [fields, message, level, time] })
}

function maskedFields(logger: InternalLogger, fields: object, record: Fields): Fields {
  const masked: Fields = {}
  const { errorKey } = logger[CORE]
  for (const [key, value] of Object.entries(record)) {
    if (tryGet(fields, key) !== undefined) setField(masked, key, restoreError(value))
  }
  // A serializer or a formatter may have given the error another shape, or another key.
  const error = tryGet(fields, errorKey)
  if (isError(error) && !isError(masked[errorKey]))
    setField(masked, errorKey, restoreError(exceptionData(error, logger[POLICY], errorKey)))
  return masked
}

/** Turns an error's data back into an Error, since subscribers read a stack and causes only there. */
function restoreError(data: unknown): unknown {
  if (!isExceptionData(data)) return data
  if (data.nonError) return data.value
  const error = new Error()
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  define('name', data.type, false)
  define('stack', undefined, false)
  for (const [key, value] of Object.entries(data)) {
    if (RECORD_ONLY_KEYS.has(key)) continue
    define(
      key,
      Array.isArray(value) ? value.map(restoreError) : restoreError(value),
      !NON_ENUMERABLE_KEYS.has(key),
    )
  }
  return error
}
