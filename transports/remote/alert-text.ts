import { isObject } from '../../src/options/check'
import type { Fields } from '../../src/record/types'
import { isExceptionData } from '../../src/traceback/render/chain'
import { siteOf } from '../../src/traceback/render/validate'
import { renderTraceback } from '../../src/traceback/render/text'
import type { ExceptionData } from '../../src/traceback/types'
import { type ParsedRecord, fingerprintOf, parseRecord, titleOf } from './parse-record'
import type { LineFormat, Delivery } from './protocol'
import { clip, oneLine, textOf } from './text'

/** The texts of a mail or a chat message. Each is one line, with control characters escaped. */
export interface AlertText {
  level: number
  levelName: string
  /** The service and the host, as in "orders on web-1". */
  source: string
  title: string
  /** The record's message, where the title does not say it already. */
  message?: string
  time: string
  fingerprint: string
  count: number
  /** Lines that say what `count` is made of. */
  countLines: string[]
  exception?: ExceptionData
  context: [name: string, value: string][]
  breadcrumbs: string[]
}

const NAME_LENGTH = 60
const VALUE_LENGTH = 1000
const MAX_FIELDS = 50
const MAX_BREADCRUMBS = 50

/** What a traceback shows of an error. Its other fields belong with the context. */
const IN_TRACEBACK =
  /^(?:type|message|stack|code|frames|framesOmitted|fingerprint|nonError|cause|suppressed)$/

export function alertTextOf(delivery: Delivery): AlertText {
  const { lineFormat } = delivery
  const entry = parseRecord(delivery)
  const { exception, message } = entry
  const names = [entry.service, entry.host].filter((name) => name !== undefined)
  const hasOwnMessage = exception ? message !== exception.message : message !== titleOf(entry)
  return {
    level: delivery.level,
    levelName: oneLine(entry.levelName, NAME_LENGTH),
    source: names.map((name) => oneLine(name, NAME_LENGTH)).join(' on '),
    title: titleOf(entry),
    message: hasOwnMessage && message ? oneLine(message, VALUE_LENGTH) : undefined,
    time: new Date(entry.time).toISOString(),
    fingerprint: fingerprintOf(entry),
    count: delivery.count,
    countLines: countLinesOf(delivery),
    exception,
    context: contextLines(entry),
    breadcrumbs: breadcrumbsOf(entry, lineFormat).slice(-MAX_BREADCRUMBS).map(breadcrumbLine),
  }
}

/** The fields of a record, and those of its error that no traceback shows. */
export function contextOf({ context, exception, logger, service }: ParsedRecord): Fields {
  const { breadcrumbs, ...fields } = context
  const hasSite = exception !== undefined && siteOf(exception) !== undefined
  const ofError = Object.entries(exception ?? {})
    .filter(([key]) => !IN_TRACEBACK.test(key) && !(key === 'site' && hasSite))
    .filter(([, value]) => ![value].flat().some(isExceptionData))
  return {
    ...(logger !== service && { logger }),
    ...fields,
    ...(!Array.isArray(breadcrumbs) && breadcrumbs !== undefined && { breadcrumbs }),
    ...Object.fromEntries(ofError.map(([key, value]) => [`error.${key}`, value])),
  }
}

/** Each breadcrumb is a record of its own, or a marker for those that were cut. */
export function breadcrumbsOf(
  { context, time }: ParsedRecord,
  lineFormat: LineFormat,
): ParsedRecord[] {
  if (!Array.isArray(context.breadcrumbs)) return []
  return context.breadcrumbs.map((crumb: unknown) => {
    const given = isObject(crumb) ? crumb.level : undefined
    const level = Number(typeof given === 'string' ? lineFormat.levels[given.toLowerCase()] : given)
    return parseRecord({ line: textOf(crumb), lineFormat, level: level || 0, time })
  })
}

/** A traceback in which no message is long enough to push the frames out of view. */
export function tracebackOf(exception: ExceptionData): string {
  return renderTraceback({ ...exception, message: clip(exception.message, VALUE_LENGTH) })
    .split('\n')
    .map((line) => clip(line, VALUE_LENGTH))
    .join('\n')
}

function countLinesOf({ count, others }: Delivery): string[] {
  if (!others) return count > 1 ? [`Happened ${count} times since the last alert.`] : []
  return [
    `Stands for ${count} records that the rate limit held back${others.length ? ', among them:' : '.'}`,
    ...others.map((other) => `${other.count} × ${other.title}`),
  ]
}

function contextLines(entry: ParsedRecord): AlertText['context'] {
  const fields = Object.entries(contextOf(entry)).filter(([, value]) => value !== undefined)
  const lines: AlertText['context'] = fields
    .slice(0, MAX_FIELDS)
    .map(([name, value]) => [oneLine(name, NAME_LENGTH), oneLine(shown(value), VALUE_LENGTH)])
  if (fields.length > MAX_FIELDS) lines.push(['…', `${fields.length - MAX_FIELDS} more fields`])
  return lines
}

function breadcrumbLine({
  record,
  time,
  levelName,
  message,
  context,
  exception,
}: ParsedRecord): string {
  const head = 'level' in record ? [new Date(time).toISOString().slice(11, -1), levelName] : []
  const fields = Object.entries(context).map(([name, value]) => `${name}=${shown(value)}`)
  const parts = [...head, message, ...fields, exception ? shown(exception) : '']
  return oneLine(parts.filter(Boolean).join(' '), VALUE_LENGTH)
}

const shown = (value: unknown): string =>
  isExceptionData(value) ? `${value.type}: ${value.message}` : textOf(value)
