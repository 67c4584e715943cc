import { type KeyFacts, type Masker, QUERIES } from '../redaction/masker'
import { NAME_KEYS, nameIn } from '../redaction/named-values'
import type { Position } from '../redaction/paths'
import { holdsQueryValues } from '../redaction/query-values'
import { isSecretParameter } from '../redaction/url-parameters'
import { isError } from '../traceback/is-error'
import { isReference, ownValue, peek } from './read'

/**
 * Why a value is not shown.
 * - secret: its key says so, or a name beside it.
 * - doubtful: its key often holds something else, as `pwd` and `tokens` do.
 * - path: one of the user's paths leads to it.
 * - query: a query was given it.
 */
export type Reason = 'secret' | 'doubtful' | 'path' | 'query'

/** A field, and what stands around it. */
export interface Field {
  facts: KeyFacts
  value: unknown
  owner: object | undefined
  position: Position
  inError: boolean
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
    return isSetting ? undefined : 'secret'
  }
  if (facts.secrecy === 'text' && (typeof value === 'string' || Array.isArray(value)))
    return 'doubtful'
  if (facts.ofQuery && isInQuery(position) && isParameter(field)) return 'secret'
  if (!owner) return undefined
  if (inError ? facts.holdsValue : facts.holdsValue === 'anywhere') {
    if (!isError(value) && namesSecret(owner, masker, inError)) return 'secret'
  }
  const isBound = inError && facts.holdsQueryValues && isReference(value)
  if (!isBound || peek(value, 'length') === 0) return undefined
  const beside = (key: string): unknown => ownValue(owner, key)
  return holdsQueryValues(position.key, position.parent?.key, beside) ? 'query' : undefined
}

/** Whether `owner` says that its value is a secret, as in `{ name: 'password', value }`. */
export function namesSecret(owner: object, masker: Masker, inError: boolean): boolean {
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
  QUERIES.some(([owner, query]) => parent?.key === owner && key === query)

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
  if (typeof value !== 'object' || value === null || !position.leadsOn) return value
  let changes: PropertyDescriptorMap | undefined
  for (const key of Object.keys(value)) {
    const at = position.at(key)
    if (at.isHidden ? peek(kept, key) !== undefined : !at.leadsOn) continue
    const item = peek(value, key)
    const shown = at.isHidden ? hide(item) : withPathsHidden(item, at, hide, peek(kept, key))
    if (shown === item) continue
    changes ??= Object.getOwnPropertyDescriptors(value)
    changes[key] = { value: shown, enumerable: true, writable: true, configurable: true }
  }
  if (!changes) return value
  const prototype = Object.getPrototypeOf(value) as object | null
  return Object.defineProperties(Array.isArray(value) ? [] : Object.create(prototype), changes)
}

/** What the toJSON() of `value` gives. As in pino, it does not see a field that a path hides. */
export function dataOf(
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
