import { unescape } from 'node:querystring'
import { isObject } from '../../src/options/check'
import type { Target } from './protocol'

const CENSOR = '[Redacted]'
/** A shorter part of a path or a header is a word such as "v1" or "api". */
const SHORTEST_TOKEN = 4
/** A secret like this is also a part of ordinary words, where masking it would give it away. */
const SHORT_WORD = /^[a-z]{1,7}$/i
const PUBLIC_PARTS = new Set(['logs', 'true', 'false'])

/** Returns a function that masks a target's credentials, which servers quote in their errors. */
export function censorFor(target: Target): (text: string) => string {
  const secrets = secretsOf(target)
    .flatMap((secret) => [secret, unescape(secret)])
    .flatMap((secret) => [secret, encodeURIComponent(secret), base64(secret)])
    .filter(Boolean)
    .sort((a, b) => b.length - a.length)
  if (secrets.length === 0) return (text) => text
  const pattern = new RegExp(secrets.map(patternOf).join('|'), 'g')
  return (text) => text.replace(pattern, CENSOR)
}

function secretsOf(target: Target): string[] {
  if (target.kind === 'email') return smtpSecrets(target.smtp)
  if (target.kind === 'sentry') return urlSecrets(target.dsn)
  const { OTEL_EXPORTER_OTLP_HEADERS: all, OTEL_EXPORTER_OTLP_LOGS_HEADERS: logs } = process.env
  const inherited =
    target.kind === 'otlp' ? [all ?? '', logs ?? ''].map((one) => unescape(one)) : []
  const headers = [...Object.values(target.headers ?? {}), ...inherited]
  return [...urlSecrets(target.url), ...tokens(headers.flatMap((value) => value.split(/[ ,=]/)))]
}

function smtpSecrets(smtp: unknown): string[] {
  if (!isObject(smtp)) return urlSecrets(smtp)
  const { type, method, user, pass, ...others } = isObject(smtp.auth) ? smtp.auth : {}
  return [
    ...loginSecrets(user, pass),
    ...Object.values(others).filter((value) => typeof value === 'string'),
    ...urlSecrets(smtp.url),
    ...urlSecrets(smtp.proxy),
  ]
}

function urlSecrets(href: unknown): string[] {
  if (typeof href !== 'string' || !URL.canParse(href)) return []
  const { username, password, pathname, searchParams } = new URL(href)
  return [
    ...loginSecrets(unescape(username), unescape(password)),
    ...tokens([...pathname.split('/'), ...searchParams.values(), ...searchParams.keys()]),
  ]
}

/** HTTP and SMTP each send the user and the password joined. */
function loginSecrets(user: unknown, password: unknown): string[] {
  const given = [user, password].filter((part) => typeof part === 'string').filter(Boolean)
  return given.length < 2 ? given : [...given, given.join(':'), `\0${given.join('\0')}`]
}

const tokens = (parts: string[]): string[] =>
  parts.filter((part) => part.length >= SHORTEST_TOKEN && !PUBLIC_PARTS.has(part))

const base64 = (text: string): string => Buffer.from(text).toString('base64')

/** The letter that ends an escape, as in %2F or \n, is not part of a word. */
const patternOf = (secret: string): string =>
  SHORT_WORD.test(secret)
    ? String.raw`(?:(?<![a-zA-Z])|(?<=%\w\w|\\\w))${secret}(?![a-zA-Z])`
    : literal(secret)

const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
