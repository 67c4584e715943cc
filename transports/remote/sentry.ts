import { anything, checkOptions, type Rules, text } from '../../src/options/check'
import type { Transport } from '../../src/output/transport'
import { ALERT_RULES, type AlertOptions, checkUrl } from './options'

export interface SentryOptions extends AlertOptions {
  /** By default, SENTRY_DSN. */
  dsn?: string
  /** By default, SENTRY_ENVIRONMENT. */
  environment?: string
  /** By default, SENTRY_RELEASE. */
  release?: string
}

const RULES: Rules<SentryOptions> = {
  dsn: anything,
  environment: text,
  release: text,
  ...ALERT_RULES,
}

/** Sentry sorts errors itself, so it can take more of them than a person can. */
const DEFAULT_RATE_LIMIT = 100

const isDsn = ({ protocol, username, pathname }: URL): boolean =>
  /^https?:$/.test(protocol) && /^\w+$/.test(username) && /\/\d+$/.test(pathname)

/**
 * Sends each error to Sentry as an event. Needs @sentry/core.
 *
 * @example
 * const events = sentry({ dsn: 'https://key@sentry.example.com/1', environment: 'production' })
 * createLogger({ transports: [stdout(), events] }).exception(new Error('payment failed'))
 */
export function sentry(options: SentryOptions = {}): Transport {
  checkOptions('sentry', options, RULES)
  const {
    dsn = process.env.SENTRY_DSN,
    environment = process.env.SENTRY_ENVIRONMENT,
    release = process.env.SENTRY_RELEASE,
    rateLimit = DEFAULT_RATE_LIMIT,
  } = options
  const { href } = checkUrl('sentry', 'dsn', dsn, 'a DSN such as https://KEY@HOST/123', isDsn)
  const { AlertSink } = require('./alert-sink') as typeof import('./alert-sink')
  return new AlertSink(
    { kind: 'sentry', dsn: href, environment, release },
    { ...options, rateLimit },
  )
}
