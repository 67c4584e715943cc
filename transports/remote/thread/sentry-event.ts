import type { Breadcrumb, Event, Exception, SeverityLevel, StackFrame } from '@sentry/core'
import { isObject } from '../../../src/options/check'
import { LEVELS } from '../../../src/output/levels'
import type { Fields } from '../../../src/record/types'
import { chainOf, type Link } from '../../../src/traceback/render/chain'
import { siteOf } from '../../../src/traceback/render/validate'
import type { ExceptionData, Frame } from '../../../src/traceback/types'
import { type ParsedRecord, fingerprintOf, parseRecord, titleOf, traceOf } from '../parse-record'
import type { LineFormat, Delivery } from '../protocol'
import { clip, jsonWithin, type SizeLimits, shrinkLimits, textOf } from '../text'
import { breadcrumbsOf, contextOf } from '../alert-text'

/** Sentry refuses an event of over 200 KB as it is sent, and keeps 8 KB of one text. */
const EVENT_BYTES = 190_000
const FULL_LIMITS = { text: 8192, items: 256 }
const TAG_LENGTH = 200

const UNHANDLED = new Set<unknown>([
  'uncaughtException',
  'unhandledRejection',
  'worker',
  'exit',
  'supervisor',
])

export function eventOf(delivery: Delivery): Event {
  const { lineFormat } = delivery
  const entry = parseRecord(delivery)
  const breadcrumbs = breadcrumbsOf(entry, lineFormat)
  const trace = traceOf(entry)
  const { origin } = entry.context
  const site = entry.exception && siteOf(entry.exception)
  const { count: _count, ...fields } = contextOf(entry)

  return shrinkLimits(jsonWithin(EVENT_BYTES), FULL_LIMITS, (limits) => ({
    event_id: delivery.id?.replaceAll('-', ''),
    timestamp: entry.time / 1000,
    platform: 'node',
    level: severityOf(delivery.level),
    logger: tag(entry.logger),
    server_name: tag(entry.host),
    message: clip(entry.message || titleOf(entry), limits.text),
    fingerprint: [fingerprintOf(entry)],
    exception: entry.exception && { values: exceptionsOf(entry.exception, origin, limits) },
    tags: { service: tag(entry.service), origin: tag(origin), site: site?.kind },
    contexts: {
      trace: trace && { trace_id: trace.traceId, span_id: trace.spanId },
      rate_limit: delivery.others && { others: delivery.others },
    },
    extra: { ...bounded({ _count, ...fields }, limits), count: delivery.count },
    breadcrumbs: breadcrumbs
      .slice(-limits.items)
      .map((one) => breadcrumbOf(one, lineFormat, limits)),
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

function bounded(fields: Fields, limits: SizeLimits): Fields {
  const entries = Object.entries(fields).slice(0, limits.items)
  return Object.fromEntries(
    entries.map(([name, value]) => {
      const text = textOf(value)
      return [clip(name, TAG_LENGTH), text.length > limits.text ? clip(text, limits.text) : value]
    }),
  )
}

function breadcrumbOf(entry: ParsedRecord, { levels }: LineFormat, limits: SizeLimits): Breadcrumb {
  return {
    timestamp: entry.time / 1000,
    level: severityOf(levels[entry.levelName] ?? LEVELS.info),
    category: tag(entry.logger) ?? 'log',
    message: clip(entry.message, limits.text),
    data: bounded(entry.context, limits),
  }
}

/** Sentry wants the logged error last, with the id 0, and each other one to name its parent. */
function exceptionsOf(exception: ExceptionData, origin: unknown, limits: SizeLimits): Exception[] {
  const values: Exception[] = []
  const root = { type: tag(origin) ?? 'generic', handled: !UNHANDLED.has(origin) }

  function add(chain: Link[], parent?: number, member?: string): void {
    for (const link of chain.toReversed()) {
      if (values.length >= limits.items) return
      const members = 'members' in link ? link.members : []
      const site = 'exception' in link ? siteOf(link.exception) : undefined
      const source = link.relation ?? member
      const mechanism = {
        ...(parent === undefined ? root : { type: 'chained', source, parent_id: parent }),
        data: site && { site: site.kind },
        exception_id: values.length,
        is_exception_group: members.length > 0 || undefined,
      }
      const id = values.push({ ...exceptionOf(link, limits), mechanism }) - 1
      members.forEach((one, index) => add(one, id, `errors[${index}]`))
      parent = id
    }
  }

  add(chainOf(exception))
  return values.reverse()
}

function exceptionOf(link: Link, limits: SizeLimits): Exception {
  if (!('exception' in link)) {
    const value = 'marker' in link ? link.marker : textOf(link.value)
    return { type: 'Non-error value', value: clip(value, limits.text) }
  }
  const { type, message, frames } = link.exception
  // Sentry has one list for an error, and blames the last frame in it that is the application's.
  const site = siteOf(link.exception)?.frames.slice(-limits.items) ?? []
  const kept = [...site, ...frames.slice(-limits.items)].flatMap((frame) =>
    isObject(frame) ? frameOf(frame, limits) : [],
  )
  return {
    type: clip(type, TAG_LENGTH),
    value: clip(message, limits.text),
    stacktrace: kept.length > 0 ? { frames: kept } : undefined,
  }
}

function frameOf(frame: Frame, limits: SizeLimits): StackFrame {
  const file = frame.file && clip(textOf(frame.file), limits.text)
  return {
    filename: file,
    abs_path: file,
    function: clip(textOf(frame.function ?? '?'), limits.text),
    lineno: frame.line,
    colno: frame.column,
    in_app: frame.inApp,
    context_line: frame.source,
    pre_context: frame.before,
    post_context: frame.after,
    vars: frame.locals && bounded(frame.locals, limits),
  }
}
