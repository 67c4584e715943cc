import { isObject, rule, type Rules, text, wholeNumber } from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import type { TransportOptions } from '../../src/output/transport'

export interface RemoteOptions extends TransportOptions {
  /** What the receiver calls this program. By default, the logger's name. */
  service?: string
}

export interface AlertOptions extends RemoteOptions {
  /** How long repeats are counted before the count is sent. Default 60,000. */
  windowMs?: number
  /** The most alerts in one window. Default 20, and 100 for Sentry. */
  rateLimit?: number
}

const LONGEST_TIMER_MS = 2 ** 31 - 1

export const REMOTE_RULES: Rules<RemoteOptions> = { level: levelRule, service: text }

export const ALERT_RULES: Rules<AlertOptions> = {
  ...REMOTE_RULES,
  windowMs: wholeNumber(1, LONGEST_TIMER_MS),
  rateLimit: wholeNumber(1),
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/

export const headersRule = rule(
  'an object of HTTP header names and their values, each on one line',
  (value) =>
    isObject(value) &&
    !(Symbol.iterator in value) &&
    Object.entries(value).every(
      ([name, content]) =>
        HEADER_NAME.test(name) && typeof content === 'string' && HEADER_VALUE.test(content),
    ),
)

/** Parses a URL option. The error does not quote it, since even a mistyped URL holds a secret. */
export function checkUrl(
  owner: string,
  option: string,
  value: unknown,
  takes = 'an http: or https: URL',
  accepts = (url: URL): boolean => /^https?:$/.test(url.protocol),
): URL {
  const given = value instanceof URL ? value.href : value
  const url = typeof given === 'string' && URL.canParse(given) ? new URL(given) : undefined
  if (url && accepts(url)) return url
  const got = value === undefined || value === '' ? 'nothing' : 'something else'
  throw new TypeError(`${owner}: "${option}" takes ${takes}, but got ${got}.`)
}
