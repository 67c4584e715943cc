// What is secret. The Masker answers for one setting of `redact`, and the other files are its rules:
//   by key               secret-keys.ts, and paths.ts for the user's paths
//   by a name beside it  named-values.ts
//   within text          secret-text.ts, which runs shapes.ts, command-line.ts and query-values.ts
//   masked elsewhere     known-secrets.ts
import { checkOptions, checkValue } from '../options/check'
import { callOnce } from '../runtime/read-cache'
import { holdsNamedValue, type HoldsValue } from './named-values'
import { type Redact, REDACT_RULES, type RedactOptions, redactRule } from './options'
import { Position, splitRedactPath } from './paths'
import { mayHoldQueryValues } from './query-values'
import { maybeSecretParameter, type Secrecy, secrecyOf, SECRET_HINTS } from './secret-keys'
import { maskSecrets, mayHoldSecret } from './secret-text'
import { maskShapes } from './shapes'
import type { SecretCollector, TextKind } from './scan'

/** What the rules say of a key. It is worked out once and cached. */
export interface KeyInfo {
  secrecy: Secrecy
  /** Whether its value is likely a URL or a stack, which is searched like the text of an error. */
  holdsUrlOrStack: boolean
  /** Whether one of the paths ends in it. */
  endsPath: boolean
  /** Whether it may be a secret parameter of a URL, or on the way to one in a parsed query. */
  inUrlQuery: boolean
  /** Whether another field may say what its value is, as in `{ name, value }`. */
  holdsValue: HoldsValue
  /** Whether it may hold what a query was given, within an error. */
  holdsQueryValues: boolean
  /** Whether, outside an error, its value is shown whatever stands beside it. */
  isOrdinary: boolean
  /** Whether a primitive at the top of a record is shown, unless another field names it. */
  isOrdinaryAtTop: boolean
}

const CENSOR = '[Redacted]'
const MAX_CACHED_KEYS = 4096
const MAX_CACHED_KEY_LENGTH = 128

const URL_OR_STACK_KEY =
  /(?:url|uri|href|dsn|referr?er|location|connection[-_]?string|query[-_]?string|stack(?:[-_]?trace)?)$/i

/** Where a server, axios and Elastic's format keep the query, which has the same secrets as the URL. */
export const URL_QUERY_KEYS = [
  ['req', 'query'],
  ['config', 'params'],
  ['url', 'query'],
]

export const SECRET_HINT = new RegExp(SECRET_HINTS, 'i')

/** Decides which keys and which text are secret, for one setting of `redact`. */
export class Masker {
  /** Whether the encoder has to keep track of where in the record it is. */
  readonly needsPath: boolean
  readonly hasPatterns: boolean
  /** What is shown in place of a secret within text. */
  readonly textCensor: string
  /** The top of a record, from where the paths lead. */
  readonly root: Position
  private readonly keys = new Map<string, KeyInfo>()
  private readonly lastSteps: Set<string | undefined>
  private readonly patterns: RegExp[]
  /** Whether `redact.keys` is set. Any name may then be a secret's. */
  readonly hasOwnKeys: boolean

  constructor(
    readonly options: RedactOptions,
    readonly enabled = true,
  ) {
    const { keys = [], paths = [], patterns = [], censor } = options
    const steps = paths.map(splitRedactPath)
    this.root = Position.root(steps)
    this.lastSteps = new Set(steps.map((item) => item.at(-1)))
    if (this.lastSteps.has('aggregateErrors')) this.lastSteps.add('errors')
    this.patterns = patterns.map((item) => new RegExp(item, `${item.flags.replace(/[gy]/g, '')}g`))
    this.hasPatterns = patterns.length > 0
    this.hasOwnKeys = keys.length > 0
    this.needsPath = paths.length > 0 || typeof censor === 'function'
    this.textCensor = typeof censor === 'string' ? censor : CENSOR
  }

  key(name: string): KeyInfo {
    return this.keys.get(name) ?? this.classify(name)
  }

  /** Whether a name that stands in text or beside a value is that of a secret. */
  readonly isSecret = (name: string): boolean => {
    if (!this.hasOwnKeys && !SECRET_HINT.test(name)) return false
    const { secrecy } = this.key(name)
    return secrecy === 'always' || secrecy === 'text'
  }

  /** What to show in place of a hidden value. */
  censor(value: unknown, position: Position): unknown {
    const { censor = CENSOR, remove } = this.options
    if (remove) return undefined
    if (typeof censor === 'string') return censor
    const { path } = position
    try {
      return callOnce(censor, value, () => censor(value, path), path.join())
    } catch {
      return CENSOR
    }
  }

  /** Masks the secrets in `text`, and the user's own patterns. It adds what it masks to `known`. */
  maskText(text: string, kind: TextKind = 'prose', known?: SecretCollector): string {
    if (!this.enabled) return text
    if (mayHoldSecret(text, kind, this.hasOwnKeys)) {
      if (kind === 'error' && this.options.showQueryValues) kind = 'prose'
      const isSecret = kind === 'grouping' ? this.mayBeSecret : this.isSecret
      text = maskSecrets(text, { kind, censor: this.textCensor, isSecret, known }, this.hasOwnKeys)
    }
    for (const pattern of this.patterns)
      text = text.replace(pattern, (found) => found && this.textCensor)
    return text
  }

  /** Masks only what is a secret by its shape alone. */
  maskShapes(text: string): string {
    const { isSecret, textCensor: censor } = this
    return this.enabled
      ? maskShapes(text, { kind: 'any', censor, isSecret, known: undefined })
      : text
  }

  /**
   * A message without the secrets that would split its group. What else is masked depends on the
   * rest of the record and on the options, and must not move an error to another group.
   */
  textForGrouping(message: string): string {
    return (this.enabled ? this : DEFAULT_MASKER).maskText(message, 'grouping')
  }

  private readonly mayBeSecret = (name: string): boolean => this.key(name).secrecy !== 'never'

  private classify(name: string): KeyInfo {
    const { enabled, options, lastSteps } = this
    const end = name.slice(-MAX_CACHED_KEY_LENGTH)
    const secrecy = enabled ? secrecyOf(name, options.keys ?? []) : 'never'
    const holdsUrlOrStack = enabled && URL_OR_STACK_KEY.test(end)
    const endsPath = lastSteps.has('*') || lastSteps.has(name)
    const inUrlQuery =
      enabled && (maybeSecretParameter(end) || URL_QUERY_KEYS.flat().includes(name))
    const holdsValue = enabled ? holdsNamedValue(name) : undefined
    const isSecret = secrecy === 'always' || secrecy === 'text'
    const isOrdinaryAtTop = !isSecret && !holdsUrlOrStack && !endsPath
    const info: KeyInfo = {
      secrecy,
      holdsUrlOrStack,
      endsPath,
      inUrlQuery,
      holdsValue,
      holdsQueryValues: enabled && !options.showQueryValues && mayHoldQueryValues(name),
      isOrdinary: isOrdinaryAtTop && !inUrlQuery && holdsValue !== 'anywhere',
      isOrdinaryAtTop,
    }
    if (name.length > MAX_CACHED_KEY_LENGTH) return info
    if (this.keys.size >= MAX_CACHED_KEYS) this.keys.clear()
    this.keys.set(intern(name), info)
    return info
  }
}

/** V8's shared copy of a string, which is quick to compare and keeps no longer text alive. */
export const intern = (text: string): string => Object.keys({ [text]: true })[0] as string

const DEFAULT_MASKER = new Masker({})

/** A child's setting adds to that of its `parent`, so that naming one more secret uncovers none. */
export function maskerFor(owner: string, redact: Redact = true, parent = DEFAULT_MASKER): Masker {
  checkValue(owner, 'redact', redact, redactRule)
  if (typeof redact === 'boolean') return redact ? parent : new Masker({}, false)
  const added: RedactOptions = Array.isArray(redact) ? { paths: redact } : redact
  checkOptions(owner, added, REDACT_RULES, 'redact.')
  const { keys = [], paths = [], patterns = [], censor, remove, showQueryValues } = parent.options
  return new Masker({
    keys: keys.concat(added.keys ?? []),
    paths: paths.concat(added.paths ?? []),
    patterns: patterns.concat(added.patterns ?? []),
    censor: added.censor ?? censor,
    remove: added.remove ?? remove,
    showQueryValues: added.showQueryValues ?? showQueryValues,
  })
}
