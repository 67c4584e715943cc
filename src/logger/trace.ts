import type { Fields } from '../record/types'

// OpenTelemetry's API registers itself under these, so that every copy of it finds the one SDK.
const API = Symbol.for('opentelemetry.js.api.1')
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN')
const NO_TRACE = '0'.repeat(32)

interface Span {
  spanContext(): { traceId: string; spanId: string }
}

interface Global {
  [API]?: { context?: { active(): { getValue(key: symbol): Span | undefined } } }
}

/** The ids of the active OpenTelemetry span, if the application has one. */
export function traceFields(): Fields | undefined {
  try {
    const span = (globalThis as Global)[API]?.context?.active().getValue(SPAN)?.spanContext()
    return span && span.traceId !== NO_TRACE
      ? { trace_id: span.traceId, span_id: span.spanId }
      : undefined
  } catch {
    return undefined
  }
}
