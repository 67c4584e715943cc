import { anything, checkOptions, isObject, rule, type Rules } from '../../src/options/check'
import type { Transport } from '../../src/output/transport'
import { checkUrl, headersRule, REMOTE_RULES, type RemoteOptions } from './options'

export interface OtlpOptions extends RemoteOptions {
  /** Where logs are posted. By default, what the OTEL_EXPORTER_OTLP_* variables say. */
  url?: string | URL
  headers?: Record<string, string>
  /** Attributes of the resource, such as `service.version`. */
  resource?: Record<string, string | number | boolean>
}

const RULES: Rules<OtlpOptions> = {
  url: anything,
  headers: headersRule,
  resource: rule(
    'an object of strings, numbers and booleans',
    (value) =>
      isObject(value) &&
      Object.values(value).every((one) => ['string', 'number', 'boolean'].includes(typeof one)),
  ),
  ...REMOTE_RULES,
}

const DEFAULT_ENDPOINT = 'http://localhost:4318'

/**
 * Ships every record over OTLP/HTTP, in batches. Needs OpenTelemetry's exporter.
 *
 * @example
 * const collector = otlp({ url: 'http://localhost:4318', service: 'orders' })
 * createLogger({ transports: [collector] }).info('started')
 */
export function otlp(options: OtlpOptions = {}): Transport {
  checkOptions('otlp', options, RULES)
  const { url, headers, resource } = options
  const { RemoteSink } = require('./remote-sink') as typeof import('./remote-sink')
  return new RemoteSink(
    { kind: 'otlp', url: endpoint(url).href, headers: { ...headers }, resource: { ...resource } },
    options,
  )
}

/** The exporter reads these variables too, but sends to localhost in silence when one is mistyped. */
function endpoint(option: unknown): URL {
  if (option !== undefined) {
    const url = checkUrl('otlp', 'url', option)
    return url.pathname === '/' ? logsUnder(url) : url
  }
  const exact = process.env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT?.trim()
  if (exact) return checkUrl('otlp', 'OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', exact)
  const base = process.env.OTEL_EXPORTER_OTLP_ENDPOINT?.trim() || DEFAULT_ENDPOINT
  return logsUnder(checkUrl('otlp', 'OTEL_EXPORTER_OTLP_ENDPOINT', base))
}

function logsUnder(base: URL): URL {
  base.pathname = base.pathname.replace(/\/?$/, '/v1/logs')
  return base
}
