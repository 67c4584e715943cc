import { anything, checkOptions, either, func, oneOf, type Rules } from '../../src/options/check'
import type { Transport } from '../../src/output/transport'
import { ALERT_RULES, type AlertOptions, checkUrl, headersRule } from './options'
import type { AlertData, WebhookFormat } from './protocol'

export interface WebhookOptions extends AlertOptions {
  url: string | URL
  /** By default, that of the service that `url` belongs to, or else `json`. */
  format?: WebhookFormat | ((alert: AlertData) => object)
  headers?: Record<string, string>
}

const RULES: Rules<WebhookOptions> = {
  url: anything,
  format: either(oneOf('json', 'slack', 'discord', 'teams'), func),
  headers: headersRule,
  ...ALERT_RULES,
}

/**
 * Posts each error as JSON: plain data, or a message for Slack, Discord or Teams.
 *
 * @example
 * const alerts = webhook({ url: 'https://hooks.example.com/alerts', format: 'slack' })
 * createLogger({ transports: [stdout(), alerts] }).error('payment failed')
 */
export function webhook(options: WebhookOptions): Transport {
  checkOptions('webhook', options, RULES)
  const url = checkUrl('webhook', 'url', options.url)
  const { format = formatFor(url), headers } = options
  const target = { kind: 'webhook', url: url.href, headers: { ...headers } } as const
  const { AlertSink } = require('./alert-sink') as typeof import('./alert-sink')
  const { bodyOf } = require('./webhook-body') as typeof import('./webhook-body')
  return new AlertSink(
    { ...target, format: typeof format === 'function' ? 'json' : format },
    options,
    (alert) => bodyOf(alert, format),
  )
}

function formatFor({ hostname, pathname }: URL): WebhookFormat {
  if (hostname === 'hooks.slack.com' && pathname.startsWith('/services/')) return 'slack'
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return 'discord'
  return 'json'
}
