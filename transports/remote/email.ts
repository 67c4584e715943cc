import {
  anything,
  checkOptions,
  isObject,
  required,
  rule,
  type Rules,
} from '../../src/options/check'
import type { Transport } from '../../src/output/transport'
import { ALERT_RULES, type AlertOptions, checkUrl } from './options'

export interface EmailOptions extends AlertOptions {
  /** A URL such as `smtps://user:password@mail.example.com`, or nodemailer's SMTP options. */
  smtp: string | object
  from: string
  to: string | string[]
}

const isAddress = (value: unknown): boolean =>
  typeof value === 'string' && value.includes('@') && !/\p{Control}/u.test(value)

const RULES: Rules<EmailOptions> = {
  smtp: anything,
  from: required(rule('an email address', isAddress)),
  to: required(
    rule('an email address or a list of them', (value) =>
      Array.isArray(value) ? value.length > 0 && value.every(isAddress) : isAddress(value),
    ),
  ),
  ...ALERT_RULES,
}

/**
 * Mails each error with its traceback, context and breadcrumbs. Needs nodemailer.
 *
 * @example
 * const mail = email({
 *   smtp: 'smtps://user:password@mail.example.com',
 *   from: 'orders@example.com',
 *   to: 'oncall@example.com',
 * })
 * createLogger({ transports: [stdout(), mail] }).error('payment failed')
 */
export function email(options: EmailOptions): Transport {
  checkOptions('email', options, RULES)
  const { from, to } = options
  const { AlertSink } = require('./alert-sink') as typeof import('./alert-sink')
  return new AlertSink({ kind: 'email', smtp: checkSmtp(options.smtp), from, to }, options)
}

function checkSmtp(smtp: unknown): string | object {
  if (!isObject(smtp) || smtp instanceof URL) {
    const takes = "an smtp: or smtps: URL, or nodemailer's SMTP options"
    const isSmtp = (url: URL): boolean => /^smtps?:$/.test(url.protocol) && url.hostname !== ''
    return checkUrl('email', 'smtp', smtp, takes, isSmtp).href
  }
  try {
    return structuredClone(smtp)
  } catch {
    throw new TypeError(
      'email: "smtp" takes plain data, because it goes to another thread, but got a function or a transporter.',
    )
  }
}
