import { tracingChannel } from 'node:diagnostics_channel'
import { exceptionData } from '../record/exception'
import { tryGet, setField } from '../record/read'
import type { Fields } from '../record/types'
import { isExceptionData } from '../traceback/render/chain'
import { isError } from '../traceback/is-error'
import type { ExceptionData } from '../traceback/types'
import { CORE, type InternalLogger, POLICY } from './internals'

/** Sentry and others read pino's records from this channel. */
const channel = tracingChannel('pino_asJson')

/** Fields that only a record has. */
const ADDED = new Set(['type', 'frames', 'framesOmitted', 'site', 'fingerprint'])
const UNLISTED = new Set(['message', 'stack', 'cause', 'errors'])

export const hasSubscribers = (): boolean =>
  channel.start.hasSubscribers || channel.end.hasSubscribers

/** pino gives subscribers the arguments of the call. They get them as masked as the line has them. */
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
    if (tryGet(fields, key) !== undefined) setField(masked, key, revived(value))
  }
  // A serializer or a formatter may have given the error another shape, or another key.
  const error = tryGet(fields, errorKey)
  if (isError(error) && !isError(masked[errorKey]))
    setField(masked, errorKey, revived(exceptionData(error, logger[POLICY], errorKey)))
  return masked
}

/** A subscriber takes the stack and the causes only from what is an Error. */
function revived(value: unknown): unknown {
  if (!isExceptionData(value)) return value
  return value.nonError ? value.value : errorFrom(value)
}

function errorFrom(data: ExceptionData): Error {
  const error = new Error()
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  define('name', data.type, false)
  define('stack', undefined, false)
  for (const [key, value] of Object.entries(data)) {
    if (ADDED.has(key)) continue
    define(key, Array.isArray(value) ? value.map(revived) : revived(value), !UNLISTED.has(key))
  }
  return error
}
