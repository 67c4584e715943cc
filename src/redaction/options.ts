import * as is from '../options/check'

export interface RedactOptions {
  /** More keys to mask at any depth, whatever their case or separators. */
  keys?: (string | RegExp)[]
  /** pino's paths: `req.headers["x-session"]`, `users[*].email`. */
  paths?: string[]
  /** Text to mask in every string of a record. */
  patterns?: RegExp[]
  /** What is shown in place of a secret. Default `[Redacted]`. */
  censor?: string | ((value: unknown, path: string[]) => unknown)
  /** Leaves a masked key out altogether. */
  remove?: boolean
  /** Shows the bound parameters, the literals and the failing row of a query that failed. */
  showQueryValues?: boolean
}

export type Redact = RedactOptions | string[] | boolean

const PATH = /^(?:[^.[\],]+|\[[^\]]+\])(?:\.[^.[\],]+|\.?\[[^\]]+\])*$/

const path = is.rule(
  'a path such as a.b[*].c',
  (value) => typeof value === 'string' && PATH.test(value),
)

export const REDACT_RULES: is.Rules<RedactOptions> = {
  keys: is.listOf(is.either(is.text, is.regExp)),
  paths: is.listOf(path),
  patterns: is.listOf(is.regExp),
  censor: is.either(is.string, is.func),
  remove: is.boolean,
  showQueryValues: is.boolean,
}

export const redactRule = is.either(is.object, is.listOf(path), is.oneOf(false, true))
