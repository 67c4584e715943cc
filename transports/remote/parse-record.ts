import { hostname } from 'node:os'
import { isObject } from '../../src/options/check'
import type { Fields } from '../../src/record/types'
import { isExceptionData } from '../../src/traceback/render/chain'
import { extractFrames } from '../../src/traceback/extract'
import { fingerprintFromName, fingerprint } from '../../src/traceback/fingerprint'
import { briefMessage } from '../../src/traceback/render/message-text'
import { renderTraceback } from '../../src/traceback/render/text'
import type { ExceptionData } from '../../src/traceback/types'
import type { AlertData, Delivery } from './protocol'
import { oneLine, textOf } from './text'

/** The parts of a logged line, whatever keys, formatters and hooks its logger has. */
export interface ParsedRecord {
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

export function parseRecord(
  delivery: Pick<Delivery, 'line' | 'lineFormat' | 'level' | 'time'>,
): ParsedRecord {
  const { lineFormat } = delivery
  const { messageKey, errorKey, levels } = lineFormat
  const record = parse(delivery.line, messageKey)
  const { level, time, hostname: host, name, [messageKey]: message, ...context } = record
  // Only a root logger with a name keeps that key from the fields of a call.
  const logger = lineFormat.name !== undefined && typeof name === 'string' ? name : undefined
  if (logger === undefined && name !== undefined) context.name = name
  const own = asException(context[errorKey])
  if (own) delete context[errorKey]
  return {
    record,
    levelName:
      Object.keys(levels).find((key) => levels[key] === delivery.level) ?? `${delivery.level}`,
    time: timeOf(time) ?? delivery.time,
    service: lineFormat.service ?? lineFormat.name,
    logger,
    host: typeof host === 'string' ? host : hostname(),
    message: textOf(message),
    exception: own ?? findException(context, SEARCH_DEPTH),
    context,
  }
}

/** A record without an error is grouped by its logger and the shape of its message. */
export function fingerprintOf({ exception, logger = '', message, context }: ParsedRecord): string {
  // A name is hashed, and a fingerprint that lastword computed stays as it is.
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
export function titleOf({ exception, message, levelName }: ParsedRecord): string {
  const error =
    exception && [exception.type, briefMessage(exception.message)].filter(Boolean).join(': ')
  return oneLine(error || message.trim() || `A record at level ${levelName}`, TITLE_LENGTH)
}

/** The alert as a webhook's `json` format has it. */
export function alertData(delivery: Delivery): AlertData {
  const { id = '', count, others } = delivery
  const entry = parseRecord(delivery)
  return {
    id,
    title: titleOf(entry),
    level: entry.levelName,
    service: entry.service,
    host: entry.host,
    time: new Date(entry.time).toISOString(),
    fingerprint: fingerprintOf(entry),
    count,
    others,
    traceback: entry.exception && renderTraceback(entry.exception),
    record: entry.record,
  }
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

/** Accepts lastword's errors, and those of a serializer like pino's, which have only a stack. */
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
export function traceOf({
  context,
}: ParsedRecord): { traceId: string; spanId: string } | undefined {
  const { trace_id: traceId, span_id: spanId } = context
  if (typeof traceId !== 'string' || typeof spanId !== 'string') return undefined
  const isValid = /^[\da-f]{32}$/.test(traceId) && /^[\da-f]{16}$/.test(spanId)
  return isValid ? { traceId, spanId } : undefined
}
