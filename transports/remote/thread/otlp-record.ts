import type { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http'
import { envDetector, type Resource, resourceFromAttributes } from '@opentelemetry/resources'
import { hostname } from 'node:os'
import { isObject } from '../../../src/options/check'
import { LEVELS } from '../../../src/output/levels'
import type { Fields } from '../../../src/record/types'
import { siteOf } from '../../../src/traceback/render/validate'
import { renderTraceback } from '../../../src/traceback/render/text'
import { type ParsedRecord, parseRecord, traceOf } from '../parse-record'
import type { LineFormat, OtlpTarget, Delivery } from '../protocol'
import { contextOf } from '../alert-text'

type LogRecord = Parameters<OTLPLogExporter['export']>[0][number]

/** Logger names that get a scope of their own. A name may be made of a user's input. */
const MAX_SCOPES = 1000
/** OpenTelemetry has four numbers for each level, from 1 for trace to 24 for the highest fatal. */
const NUMBERS_PER_LEVEL = 4
const HIGHEST_SEVERITY = 24
const LARGEST_INTEGER = 2 ** 62

/** Returns a function that turns a line into a log record, by the semantic conventions. */
export function createRecordConverter(target: OtlpTarget): (delivery: Delivery) => LogRecord {
  // The exporter groups records by the identity of their resource and their scope.
  const resources = new Map<string | undefined, Resource>()
  const unnamed = { name: 'lastword' }
  const scopes = new Map<string | undefined, { name: string }>()

  function scopeOf(name: string | undefined): { name: string } {
    if (name && !scopes.has(name) && scopes.size < MAX_SCOPES) scopes.set(name, { name })
    return scopes.get(name) ?? unnamed
  }

  return (delivery) => {
    const entry = parseRecord(delivery)
    const resource = resources.get(entry.service) ?? resourceOf(target, delivery.lineFormat)
    resources.set(entry.service, resource)
    const scope = scopeOf(entry.logger)
    const trace = traceOf(entry)
    const { pid, trace_id, span_id, trace_flags, ...fields } = attributesOf(entry)
    const attributes = {
      ...(scope === unnamed && { logger: entry.logger }),
      ...fields,
      ...(!trace && { trace_id, span_id, trace_flags }),
      ...(pid !== process.pid && { pid }),
      ...(entry.host !== resource.attributes['host.name'] && { 'host.name': entry.host }),
    }
    return {
      resource,
      instrumentationScope: scope,
      hrTime: hrTimeOf(entry.time),
      hrTimeObserved: hrTimeOf(delivery.time),
      severityNumber: severityOf(delivery.level),
      severityText: entry.levelName,
      body: sanitize(entry.message) as string,
      attributes: sanitize(attributes) as LogRecord['attributes'],
      droppedAttributesCount: 0,
      spanContext: trace && { ...trace, traceFlags: parseInt(String(trace_flags), 16) || 0 },
    }
  }
}

function resourceOf(target: OtlpTarget, { name, service }: LineFormat): Resource {
  return resourceFromAttributes({
    'service.name': name ?? 'unknown_service:node',
    'host.name': hostname(),
    'process.pid': process.pid,
    ...envDetector.detect().attributes,
    ...target.resource,
    ...(service !== undefined && { 'service.name': service }),
  })
}

function attributesOf(entry: ParsedRecord): Fields {
  const { exception, context } = entry
  const { caller, ...fields } = contextOf({ ...entry, service: entry.logger })
  const site = exception && siteOf(exception)
  const place = site?.frames.at(-1)
  return {
    ...fields,
    breadcrumbs: context.breadcrumbs,
    ...(isObject(caller) && typeof caller.file === 'string'
      ? {
          'code.file.path': caller.file,
          'code.line.number': caller.line,
          'code.function.name': caller.function,
        }
      : { caller }),
    ...(exception && {
      'exception.type': exception.type,
      'exception.message': exception.message,
      'exception.stacktrace': exception.stack,
      'exception.fingerprint': exception.fingerprint,
      // Unlike the stack, this has the source lines, the causes and the members of a group.
      'exception.traceback': renderTraceback(exception),
      'exception.site.kind': site?.kind,
      'exception.site.file': place?.file,
      'exception.site.line': place?.line,
      'exception.site.function': place?.function,
      'error.code': exception.code,
    }),
  }
}

/** A Collector refuses a whole batch for one integer beyond 64 bits, or half a character. */
function sanitize(value: unknown): unknown {
  if (typeof value === 'string') return value.replace(/\p{Surrogate}/gu, '\ufffd')
  if (typeof value === 'number') return Math.abs(value) < LARGEST_INTEGER ? value : String(value)
  if (Array.isArray(value)) return value.map(sanitize)
  if (!isObject(value)) return value
  const defined = Object.entries(value).filter(([, one]) => one !== undefined)
  return Object.fromEntries(defined.map(([key, one]) => [sanitize(key) as string, sanitize(one)]))
}

function hrTimeOf(ms: number): [seconds: number, nanoseconds: number] {
  return [Math.floor(ms / 1000), Math.floor((ms % 1000) * 1e6)]
}

function severityOf(level: number): number {
  const steps = ((level - LEVELS.trace) / (LEVELS.debug - LEVELS.trace)) * NUMBERS_PER_LEVEL
  return Math.min(Math.max(1 + Math.floor(steps), 1), HIGHEST_SEVERITY)
}
