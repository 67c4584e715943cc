import { hostname } from 'node:os'
import { isObject } from '../../src/options/check'
import type { Fields } from '../../src/record/types'
import { isExceptionData } from '../../src/traceback/render/chain'
import { extractFrames } from '../../src/traceback/extract'
import { fingerprintFromName, fingerprint } from '../../src/traceback/fingerprint'
import { briefMessage } from '../../src/traceback/render/message-text'
import type { ExceptionData } from '../../src/traceback/types'
import type { Parcel } from './protocol'
import { oneLine, textOf } from './text'

/** A line read back, whatever keys, formatters and hooks its logger has. */
export interface Entry {
  record: Fields
  levelName: string
  time: number
  service?: string
  /** The name of the logger, which may be a part of the service. */
  logger?: string
  host: string
  message: string
  exception?: ExceptionData
  /** The fields that have no place above. */
  context: Fields
}

const TITLE_LENGTH = 200
/** How deep in a record an error is looked for, where there is none under the error key. */
const SEARCH_DEPTH = 4
/** A time below this is in seconds: in milliseconds it would be before 1974. */
const FIRST_MILLISECOND = 1e11
const LAST_MILLISECOND = 1e13

export function readEntry(parcel: Parcel): Entry {
  const { dialect } = parcel
  const { messageKey, errorKey, levels } = dialect
  const record = parse(parcel.line, messageKey)
  const { level, time, hostname: host, name, [messageKey]: message, ...context } = record
  // Only a root logger with a name keeps that key from the fields of a call.
  const logger = dialect.name !== undefined && typeof name === 'string' ? name : undefined
  if (logger === undefined && name !== undefined) context.name = name
  const own = asException(context[errorKey])
  if (own) delete context[errorKey]
  return {
    record,
    levelName: Object.keys(levels).find((key) => levels[key] === parcel.level) ?? `${parcel.level}`,
    time: timeOf(time) ?? parcel.time,
    service: dialect.service ?? dialect.name,
    logger,
    host: typeof host === 'string' ? host : hostname(),
    message: textOf(message),
    exception: own ?? findException(context, SEARCH_DEPTH),
    context,
  }
}

/** A record without an error is known by its logger and the shape of its message. */
export function fingerprintOf({ exception, logger = '', message, context }: Entry): string {
  // A name is hashed, and a fingerprint of ours stays as it is.
  const own = exception?.fingerprint
  if (typeof own === 'string' && own !== '') return fingerprintFromName(own, '')!
  if (exception) {
    const { type, message, code, stack = '' } = exception
    const frames = extractFrames(textOf(stack))
    return fingerprint({ type, message, code, frames, thrown: exception })
  }
  return fingerprint({ type: logger, message: message || Object.keys(context).join(), frames: [] })
}

/** What happened, on one line. */
export function titleOf({ exception, message, levelName }: Entry): string {
  const error =
    exception && [exception.type, briefMessage(exception.message)].filter(Boolean).join(': ')
  return oneLine(error || message.trim() || `A record at level ${levelName}`, TITLE_LENGTH)
}

function parse(line: string, messageKey: string): Fields {
  try {
    const record: unknown = JSON.parse(line)
    if (isObject(record)) return record
  } catch {
    // A streamWrite hook has made something else of it.
  }
  return { [messageKey]: line.trimEnd() }
}

function timeOf(time: unknown): number | undefined {
  const given = typeof time === 'string' && /^\d{4}-\d\d-\d\dT/.test(time) ? Date.parse(time) : time
  if (typeof given !== 'number' || !(given > 0 && given < LAST_MILLISECOND)) return undefined
  return given < FIRST_MILLISECOND ? given * 1000 : given
}

/** Takes our own errors, and those of a serializer such as pino's, which have only a stack. */
function asException(value: unknown): ExceptionData | undefined {
  if (isExceptionData(value)) return value
  if (!isObject(value)) return undefined
  const { type = value.name, message, stack } = value
  if (typeof message !== 'string' || typeof stack !== 'string') return undefined
  const frames = extractFrames(stack)
  return { ...value, type: typeof type === 'string' ? type : 'Error', message, frames }
}

function findException(fields: object, depth: number): ExceptionData | undefined {
  for (const [key, value] of Object.entries(fields) as [string, unknown][]) {
    // The errors among the breadcrumbs are earlier ones.
    if (key === 'breadcrumbs' || typeof value !== 'object' || value === null) continue
    const found = asException(value) ?? (depth > 1 ? findException(value, depth - 1) : undefined)
    if (found) return found
  }
  return undefined
}

/** The span that was active, where the record has well-formed ids for it. */
export function traceOf({ context }: Entry): { traceId: string; spanId: string } | undefined {
  const { trace_id: traceId, span_id: spanId } = context
  if (typeof traceId !== 'string' || typeof spanId !== 'string') return undefined
  const isSound = /^[\da-f]{32}$/.test(traceId) && /^[\da-f]{16}$/.test(spanId)
  return isSound ? { traceId, spanId } : undefined
}
