import type { Breadcrumb, Event, Exception, SeverityLevel, StackFrame } from '@sentry/core'
import { isObject } from '../../../src/options/check'
import { LEVELS } from '../../../src/output/levels'
import type { Fields } from '../../../src/record/types'
import { chainOf, type Link } from '../../../src/traceback/render/chain'
import { siteOf } from '../../../src/traceback/render/validate'
import type { ExceptionData, Frame } from '../../../src/traceback/types'
import { type Entry, fingerprintOf, readEntry, titleOf, traceOf } from '../entry'
import type { Dialect, Parcel } from '../protocol'
import { clip, jsonWithin, type Room, shrinkRoom, textOf } from '../text'
import { breadcrumbsOf, contextOf } from './story'

/** Sentry refuses an event of over 200 KB as it is sent, and keeps 8 KB of one text. */
const EVENT_BYTES = 190_000
const FULL_ROOM = { text: 8192, items: 256 }
const TAG_LENGTH = 200

const UNHANDLED = new Set<unknown>([
  'uncaughtException',
  'unhandledRejection',
  'worker',
  'exit',
  'supervisor',
])

export function eventOf(parcel: Parcel): Event {
  const { dialect } = parcel
  const entry = readEntry(parcel)
  const breadcrumbs = breadcrumbsOf(entry, dialect)
  const trace = traceOf(entry)
  const { origin } = entry.context
  const site = entry.exception && siteOf(entry.exception)
  const { count: _count, ...fields } = contextOf(entry)

  return shrinkRoom(jsonWithin(EVENT_BYTES), FULL_ROOM, (room) => ({
    event_id: parcel.id?.replaceAll('-', ''),
    timestamp: entry.time / 1000,
    platform: 'node',
    level: severityOf(parcel.level),
    logger: tag(entry.logger),
    server_name: tag(entry.host),
    message: clip(entry.message || titleOf(entry), room.text),
    fingerprint: [fingerprintOf(entry)],
    exception: entry.exception && { values: exceptionsOf(entry.exception, origin, room) },
    tags: { service: tag(entry.service), origin: tag(origin), site: site?.kind },
    contexts: {
      trace: trace && { trace_id: trace.traceId, span_id: trace.spanId },
      rate_limit: parcel.others && { others: parcel.others },
    },
    extra: { ...bounded({ _count, ...fields }, room), count: parcel.count },
    breadcrumbs: breadcrumbs.slice(-room.items).map((one) => breadcrumbOf(one, dialect, room)),
  }))
}

const tag = (value: unknown): string | undefined =>
  typeof value === 'string' ? clip(value, TAG_LENGTH).replaceAll('\n', ' ') : undefined

function severityOf(level: number): SeverityLevel {
  if (level >= LEVELS.fatal) return 'fatal'
  if (level >= LEVELS.error) return 'error'
  if (level >= LEVELS.warn) return 'warning'
  return level >= LEVELS.info ? 'info' : 'debug'
}

function bounded(fields: Fields, room: Room): Fields {
  const entries = Object.entries(fields).slice(0, room.items)
  return Object.fromEntries(
    entries.map(([name, value]) => {
      const text = textOf(value)
      return [clip(name, TAG_LENGTH), text.length > room.text ? clip(text, room.text) : value]
    }),
  )
}

function breadcrumbOf(entry: Entry, { levels }: Dialect, room: Room): Breadcrumb {
  return {
    timestamp: entry.time / 1000,
    level: severityOf(levels[entry.levelName] ?? LEVELS.info),
    category: tag(entry.logger) ?? 'log',
    message: clip(entry.message, room.text),
    data: bounded(entry.context, room),
  }
}

/** Sentry wants the logged error last, with the id 0, and each other one to name its parent. */
function exceptionsOf(exception: ExceptionData, origin: unknown, room: Room): Exception[] {
  const values: Exception[] = []
  const root = { type: tag(origin) ?? 'generic', handled: !UNHANDLED.has(origin) }

  function add(chain: Link[], parent?: number, member?: string): void {
    for (const link of chain.toReversed()) {
      if (values.length >= room.items) return
      const members = 'members' in link ? link.members : []
      const site = 'exception' in link ? siteOf(link.exception) : undefined
      const source = link.relation ?? member
      const mechanism = {
        ...(parent === undefined ? root : { type: 'chained', source, parent_id: parent }),
        data: site && { site: site.kind },
        exception_id: values.length,
        is_exception_group: members.length > 0 || undefined,
      }
      const id = values.push({ ...exceptionOf(link, room), mechanism }) - 1
      members.forEach((one, index) => add(one, id, `errors[${index}]`))
      parent = id
    }
  }

  add(chainOf(exception))
  return values.reverse()
}

function exceptionOf(link: Link, room: Room): Exception {
  if (!('exception' in link)) {
    const value = 'marker' in link ? link.marker : textOf(link.value)
    return { type: 'Non-error value', value: clip(value, room.text) }
  }
  const { type, message, frames } = link.exception
  // Sentry has one list for an error, and blames the last frame in it that is the application's.
  const site = siteOf(link.exception)?.frames.slice(-room.items) ?? []
  const kept = [...site, ...frames.slice(-room.items)].flatMap((frame) =>
    isObject(frame) ? frameOf(frame, room) : [],
  )
  return {
    type: clip(type, TAG_LENGTH),
    value: clip(message, room.text),
    stacktrace: kept.length > 0 ? { frames: kept } : undefined,
  }
}

function frameOf(frame: Frame, room: Room): StackFrame {
  const file = frame.file && clip(textOf(frame.file), room.text)
  return {
    filename: file,
    abs_path: file,
    function: clip(textOf(frame.function ?? '?'), room.text),
    lineno: frame.line,
    colno: frame.column,
    in_app: frame.inApp,
    context_line: frame.source,
    pre_context: frame.before,
    post_context: frame.after,
    vars: frame.locals && bounded(frame.locals, room),
  }
}
