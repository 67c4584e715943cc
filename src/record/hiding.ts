import { type KeyInfo, type Masker, URL_QUERY_KEYS } from '../redaction/masker'
import { NAME_KEYS, nameIn } from '../redaction/named-values'
import type { Position } from '../redaction/paths'
import { holdsQueryValues, startsWithKey } from '../redaction/query-values'
import { isSecretParameter } from '../redaction/secret-keys'
import { callOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'
import { callMethod, isObjectOrFunction, ownValue, tryGet } from './read'

/**
 * Why a value is not shown.
 * - secret: its key says so, or a name beside it.
 * - ambiguous: its key may name a secret, but often holds something else, as `pwd` and `tokens` do.
 * - cookieOrParameter: it is a cookie or a parameter such as `key`, where a plain word is seldom a secret.
 * - path: one of the user's paths leads to it.
 * - query: it holds the values that were bound to a database query.
 * - command: it holds the arguments of a Redis command. The first is a key, which is shown.
 * - input: it is the whole text that a parser was given.
 */
export type HideReason =
  'secret' | 'ambiguous' | 'cookieOrParameter' | 'path' | 'query' | 'command' | 'input'

/** A field, with the object that has it and its path in the record. */
interface Field {
  info: KeyInfo
  value: unknown
  owner: object | undefined
  position: Position
  inError: boolean
  inLibraryError?: boolean
}

/** The values of `credentials` in fetch() and in a CORS header, which are no secrets. */
const SETTING = /^(?:include|omit|same-origin|true|false)$/

/** Why the value of a field must not be shown, or undefined if it may be. */
export function reasonToHide(field: Field, masker: Masker): HideReason | undefined {
  const { info, value, owner, position, inError } = field
  if (info.endsPath && position.isHidden) return 'path'
  if (value === null || typeof value === 'boolean') return undefined
  if (info.secrecy === 'always') {
    // Mongoose files the error about a password under that key.
    if (isError(value)) return undefined
    const isSetting =
      typeof value === 'string' && /credentials$/i.test(position.key) && SETTING.test(value)
    if (isSetting) return undefined
    return typeof value === 'string' && /cookies?$/i.test(position.key)
      ? 'cookieOrParameter'
      : 'secret'
  }
  if (info.secrecy === 'text' && (typeof value === 'string' || Array.isArray(value)))
    return 'ambiguous'
  if (info.inUrlQuery && isInUrlQuery(position) && isParameter(field)) return 'cookieOrParameter'
  if (!owner) return undefined
  if (inError ? info.holdsValue : info.holdsValue === 'anywhere') {
    if (!isError(value) && hasSecretName(owner, masker, inError)) return 'secret'
  }
  if (field.inLibraryError && masker.enabled && isParserInput(field)) return 'input'
  const mayBeBound = inError && info.holdsQueryValues && isObjectOrFunction(value)
  if (!mayBeBound || tryGet(value, 'length') === 0) return undefined
  const sibling = (key: string): unknown => ownValue(owner, key)
  const { key, parent } = position
  if (Array.isArray(value) && startsWithKey(key, parent?.key, sibling)) return 'command'
  return holdsQueryValues(key, parent?.key, sibling) ? 'query' : undefined
}

const POSITION_KEYS = ['position', 'pos', 'offset', 'line', 'lineNumber', 'column']
const EXPLANATION_KEY = /message|stack|reason|sql|query|statement|snippet|frame/i
const POINTER_LINE = /^[ \t|-]{0,256}\^/m

/** Whether a field is a parser's input: several lines beside a position, and not the excerpt. */
function isParserInput({ value, owner = {}, position }: Field): boolean {
  if (typeof value !== 'string' || !value.includes('\n')) return false
  const hasPosition = POSITION_KEYS.some((key) => typeof ownValue(owner, key) === 'number')
  return hasPosition && !EXPLANATION_KEY.test(position.key) && !POINTER_LINE.test(value)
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

const isInUrlQuery = ({ parent }: Position): boolean => parent !== undefined && isUrlQuery(parent)

/** Whether this position holds the query of a URL, parsed or not, as `req.query` does. */
export const isUrlQuery = ({ parent, key }: Position): boolean =>
  URL_QUERY_KEYS.some(([owner, query]) => parent?.key === owner && key === query)

function isParameter({ value, owner = {}, position }: Field): boolean {
  const around = (): string => (Object.hasOwn(owner, 'state') ? 'state=' : '')
  return isSecretParameter(position.key, typeof value === 'string' ? value.length : 0, around)
}

/**
 * A copy of `value` with the fields hidden that the user's paths name, or `value` itself if they name
 * none. A toJSON() or a summary may move a field to where no path finds it, so it is hidden first.
 * A field that `kept` has under the same key has not moved, and is left for the encoder to hide.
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
  toJSON: unknown,
  position: Position,
  hide: (value: unknown) => unknown,
): unknown {
  const data = callMethod(value, toJSON)
  const copy = withPathsHidden(value, position, hide, data)
  if (copy === value) return data
  try {
    // The first result tells which hidden fields toJSON() passes on, and the second is written.
    return callOnce(
      toJSON,
      value,
      () => callMethod(copy as object, toJSON),
      `.${position.path.join()}`,
    )
  } catch {
    // A copy has no private fields.
    return data
  }
}
