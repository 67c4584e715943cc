import * as is from '../options/check'
import { type Secrecy, secrecyOf } from './secret-keys'
import { hintFor, maskSecrets, SECRET_PARAMETER, type TextRules } from './secret-text'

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
}

export type Redact = RedactOptions | string[] | boolean

/** What is known of a key, worked out once. */
export interface KeyFacts {
  /** Whether its value is likely a URL, which can have credentials in it. */
  holdsUrl: boolean
  secrecy: Secrecy
  /** Whether one of the paths ends in it. */
  endsPath: boolean
  /** Whether it is a secret parameter of a URL, or on the way to one in a parsed query. */
  ofQuery: boolean
  /** Whether it is none of the above, so that its value is shown as it is. */
  isOrdinary: boolean
}

const CENSOR = '[Redacted]'
const CACHED_KEYS = 4096
const CACHED_KEY_LENGTH = 128
const KEY_LENGTH = 1024

const URL_KEY = /(?:url|uri|href|dsn|referr?er|location|connection[-_]?string)$/i

/** Where a server and axios keep the parsed query, which has the same secrets as the URL. */
const QUERIES = [
  ['req', 'query'],
  ['config', 'params'],
]

const SEGMENT = /\[(?:"([^"]*)"|'([^']*)'|`([^`]*)`|([^[\]]+))\]|([^.[\]]+)/g
const PATH = /^(?:[^.[\],]+|\[[^\]]+\])(?:\.[^.[\],]+|\.?\[[^\]]+\])*$/

const path = is.rule(
  'a path such as a.b[*].c',
  (value) => typeof value === 'string' && PATH.test(value),
)

const RULES: is.Rules<RedactOptions> = {
  keys: is.listOf(is.either(is.text, is.regExp)),
  paths: is.listOf(path),
  patterns: is.listOf(is.regExp),
  censor: is.either(is.string, is.func),
  remove: is.boolean,
}

export const redactRule = is.either(is.object, is.listOf(path), is.oneOf(false, true))

/** Knows which keys and which text are secret, for one setting of `redact`. */
export class Masker {
  /** Whether the encoder has to keep track of where in the record it is. */
  readonly needsPath: boolean
  readonly hasPatterns: boolean
  /** What stands for a secret within text. */
  readonly textCensor: string
  private readonly keys = new Map<string, KeyFacts>()
  private readonly paths: string[][]
  private readonly patterns: RegExp[]
  private readonly textRules: TextRules

  constructor(
    readonly options: RedactOptions,
    private readonly enabled = true,
  ) {
    const { keys = [], paths = [], patterns = [], censor } = options
    this.paths = paths.map((one) =>
      [...one.matchAll(SEGMENT)].map((groups) => groups.slice(1).join('')),
    )
    this.patterns = patterns.map((one) => new RegExp(one, `${one.flags.replace(/[gy]/g, '')}g`))
    this.hasPatterns = patterns.length > 0
    this.needsPath = paths.length > 0 || typeof censor === 'function'
    this.textCensor = typeof censor === 'string' ? censor : CENSOR
    this.textRules = {
      censor: this.textCensor,
      isSecret: (name) => this.key(name).secrecy !== 'never',
      hint: hintFor(keys.length > 0),
    }
  }

  key(name: string): KeyFacts {
    return this.keys.get(name) ?? this.learn(name)
  }

  /** Whether `value`, found under `key` at the end of `path`, must not be shown. */
  hides(key: KeyFacts, value: unknown, path: readonly string[]): boolean {
    if (key.endsPath && this.hidesPath(path)) return true
    if (key.ofQuery && isSecretParameter(path)) return true
    if (key.secrecy === 'never') return false
    if (key.secrecy === 'text') return typeof value === 'string' || Array.isArray(value)
    return value !== null && typeof value !== 'boolean'
  }

  hidesPath(path: readonly string[]): boolean {
    return this.paths.some(
      (one) =>
        one.length === path.length && one.every((step, at) => step === '*' || step === path[at]),
    )
  }

  /** What to show in place of a hidden value. */
  censor(value: unknown, path: readonly string[]): unknown {
    const { censor = CENSOR, remove } = this.options
    if (remove) return undefined
    try {
      return typeof censor === 'string' ? censor : censor(value, [...path])
    } catch {
      return CENSOR
    }
  }

  /** Masks the user's own patterns, which hold for every string. */
  maskPatterns(text: string): string {
    for (const pattern of this.patterns)
      text = text.replace(pattern, (found) => found && this.textCensor)
    return text
  }

  /** Also masks what looks like a secret. That costs more, and is for errors. */
  maskText(text: string, kind: 'prose' | 'code' = 'prose'): string {
    return this.enabled ? this.maskPatterns(maskSecrets(text, this.textRules, kind)) : text
  }

  private learn(given: string): KeyFacts {
    const secrecy = this.enabled ? secrecyOf(given, this.options.keys ?? []) : 'never'
    const holdsUrl = URL_KEY.test(given.slice(-KEY_LENGTH))
    const endsPath = this.paths.some((one) => one.at(-1) === '*' || one.at(-1) === given)
    const ofQuery =
      this.enabled &&
      (SECRET_PARAMETER.test(given.slice(-KEY_LENGTH)) || QUERIES.flat().includes(given))
    const key: KeyFacts = {
      secrecy,
      holdsUrl,
      endsPath,
      ofQuery,
      isOrdinary: secrecy === 'never' && !holdsUrl && !endsPath && !ofQuery,
    }
    if (given.length > CACHED_KEY_LENGTH) return key
    if (this.keys.size >= CACHED_KEYS) this.keys.clear()
    this.keys.set(flat(given), key)
    return key
  }
}

const isSecretParameter = (path: readonly string[]): boolean =>
  QUERIES.some(([owner, query]) => path.at(-3) === owner && path.at(-2) === query) &&
  SECRET_PARAMETER.test(path.at(-1) ?? '')

/** V8 keeps one flat copy of a property's name: quick to compare, and no slice of a longer text. */
const flat = (text: string): string => Object.keys({ [text]: true })[0] as string

const DEFAULT_MASKER = new Masker({})

/** A child's setting adds to that of its `parent`, so that naming one more secret uncovers none. */
export function maskerFor(owner: string, redact: Redact = true, parent = DEFAULT_MASKER): Masker {
  is.checkValue(owner, 'redact', redact, redactRule)
  if (typeof redact === 'boolean') return redact ? parent : new Masker({}, false)
  const added = Array.isArray(redact) ? { paths: redact } : redact
  is.checkOptions(owner, added, RULES, 'redact.')
  const { keys = [], paths = [], patterns = [], censor, remove } = parent.options
  return new Masker({
    keys: keys.concat(added.keys ?? []),
    paths: paths.concat(added.paths ?? []),
    patterns: patterns.concat(added.patterns ?? []),
    censor: added.censor ?? censor,
    remove: added.remove ?? remove,
  })
}
