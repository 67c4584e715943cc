import { type KeyFacts, type Masker, QUERY_KEYS } from '../redaction/masker'
import { NAME_KEYS, nameIn } from '../redaction/named-values'
import type { Position } from '../redaction/paths'
import { holdsQueryValues, startsWithKey } from '../redaction/query-values'
import { isSecretParameter } from '../redaction/url-parameters'
import { isError } from '../traceback/is-error'
import { isObjectOrFunction, ownValue, tryGet } from './read'

/**
 * Why a value is not shown.
 * - secret: its key says so, or a name beside it.
 * - doubtful: its key often holds something else, as `pwd` and `tokens` do.
 * - guessed: it is a cookie or a parameter such as `key`, where a plain word is seldom a secret.
 * - path: one of the user's paths leads to it.
 * - query: a query was given it.
 * - command: the same for a list that starts with a key, which is shown.
 * - input: it is the whole text that a parser was given.
 */
export type Reason = 'secret' | 'doubtful' | 'guessed' | 'path' | 'query' | 'command' | 'input'

/** A field, and what stands around it. */
export interface Field {
  facts: KeyFacts
  value: unknown
  owner: object | undefined
  position: Position
  inError: boolean
  inLibraryError?: boolean
}

/** The `credentials` of fetch(), and of a CORS header. */
const SETTING = /^(?:include|omit|same-origin|true|false)$/

export function reasonToHide(field: Field, masker: Masker): Reason | undefined {
  const { facts, value, owner, position, inError } = field
  if (facts.endsPath && position.isHidden) return 'path'
  if (value === null || typeof value === 'boolean') return undefined
  if (facts.secrecy === 'always') {
    // Mongoose files the error about a password under that key.
    if (isError(value)) return undefined
    const isSetting =
      typeof value === 'string' && /credentials$/i.test(position.key) && SETTING.test(value)
    if (isSetting) return undefined
    return typeof value === 'string' && /cookies?$/i.test(position.key) ? 'guessed' : 'secret'
  }
  if (facts.secrecy === 'text' && (typeof value === 'string' || Array.isArray(value)))
    return 'doubtful'
  if (facts.ofQuery && isInQuery(position) && isParameter(field)) return 'guessed'
  if (!owner) return undefined
  if (inError ? facts.holdsValue : facts.holdsValue === 'anywhere') {
    if (!isError(value) && hasSecretName(owner, masker, inError)) return 'secret'
  }
  if (field.inLibraryError && masker.enabled && isParsersInput(field)) return 'input'
  const isBound = inError && facts.holdsQueryValues && isObjectOrFunction(value)
  if (!isBound || tryGet(value, 'length') === 0) return undefined
  const beside = (key: string): unknown => ownValue(owner, key)
  const { key, parent } = position
  if (Array.isArray(value) && startsWithKey(key, parent?.key, beside)) return 'command'
  return holdsQueryValues(key, parent?.key, beside) ? 'query' : undefined
}

const PLACE_KEYS = ['position', 'pos', 'offset', 'line', 'lineNumber', 'column']
const EXPLAINS = /message|stack|reason|sql|query|statement|snippet|frame/i
const POINTER_LINE = /^[ \t|-]{0,256}\^/m

/** Several lines of text beside a place in them, other than an excerpt that points at the place. */
function isParsersInput({ value, owner = {}, position }: Field): boolean {
  if (typeof value !== 'string' || !value.includes('\n')) return false
  const hasPlace = PLACE_KEYS.some((key) => typeof ownValue(owner, key) === 'number')
  return hasPlace && !EXPLAINS.test(position.key) && !POINTER_LINE.test(value)
}

/** Whether `owner` says that its value is a secret, as in `{ name: 'password', value }`. */
export function hasSecretName(owner: object, masker: Masker, inError: boolean): boolean {
  for (const key of NAME_KEYS) {
    if (!(key in owner)) continue
    // An error's name is its class, as in InvalidToken.
    const name =
      key === 'name' && inError && isError(owner) ? undefined : nameIn(key, ownValue(owner, key))
    if (name !== undefined && masker.isSecret(name)) return true
  }
  return false
}

const isInQuery = ({ parent }: Position): boolean => parent !== undefined && isQuery(parent)

/** Whether the query of a URL is kept here, parsed or not. */
export const isQuery = ({ parent, key }: Position): boolean =>
  QUERY_KEYS.some(([owner, query]) => parent?.key === owner && key === query)

function isParameter({ value, owner = {}, position }: Field): boolean {
  const around = (): string => (Object.hasOwn(owner, 'state') ? 'state=' : '')
  return isSecretParameter(position.key, typeof value === 'string' ? value.length : 0, around)
}

/**
 * A copy of `value` without what the user's paths name in it, for code that moves values elsewhere,
 * as a toJSON() may. It is `value` itself if they name nothing. What `kept` has too is left alone.
 */
export function withPathsHidden(
  value: unknown,
  position: Position,
  hide: (value: unknown) => unknown,
  kept?: unknown,
): unknown {
  if (typeof value !== 'object' || value === null || !position.hasPathsBelow) return value
  let changes: PropertyDescriptorMap | undefined
  for (const key of Object.keys(value)) {
    const at = position.at(key)
    if (at.isHidden ? tryGet(kept, key) !== undefined : !at.hasPathsBelow) continue
    const item = tryGet(value, key)
    const shown = at.isHidden ? hide(item) : withPathsHidden(item, at, hide, tryGet(kept, key))
    if (shown === item) continue
    changes ??= Object.getOwnPropertyDescriptors(value)
    changes[key] = { value: shown, enumerable: true, writable: true, configurable: true }
  }
  if (!changes) return value
  const prototype = Object.getPrototypeOf(value) as object | null
  return Object.defineProperties(Array.isArray(value) ? [] : Object.create(prototype), changes)
}

/** What the toJSON() of `value` gives. As in pino, it does not see a field that a path hides. */
export function callToJson(
  value: object,
  toJSON: (this: unknown) => unknown,
  position: Position,
  hide: (value: unknown) => unknown,
): unknown {
  const data = toJSON.call(value)
  const copy = withPathsHidden(value, position, hide, data)
  try {
    return copy === value ? data : toJSON.call(copy)
  } catch {
    // A copy has no private fields.
    return data
  }
}
