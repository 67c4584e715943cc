// A value that a record leaves out can still be quoted in it: a server's reply may repeat a header
// that the summary of its request omits. So such values are searched for secrets too.
import { type Masker, SECRET_HINT } from '../redaction/masker'
import { secretsInList } from '../redaction/named-values'
import { isPlainWord } from '../redaction/secret-keys'
import type { SecretCollector } from '../redaction/scan'
import { callOnce, itemsOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'
import { type HideReason, reasonToHide } from './hiding'
import { nameIfLive } from './live-objects'
import { ownValue } from './read'

const MAX_VALUES = 512
const MAX_DEPTH = 6
const MAX_TEXT_LENGTH = 4096
const MAX_JSON_LENGTH = 256 * 1024
/** What `pwd`, `auth` and `tokens` hold when it is no secret: a folder, or a word. */
const FOLDER_OR_WORD = /^(?:[/\\]|[A-Z]:|[A-Za-z][a-z]*$)/

/** Whether a field of `credentials` or `cookies` looks like a key, and not a name, address or setting. */
const isKeyLike = (item: unknown): boolean =>
  typeof item === 'string' && item.length >= 8 && /\d/.test(item) && !/[\s@:]|^[\d.-]+$/.test(item)

/** Collects a hidden value. Of an object it takes what looks secret, but all the values of a query. */
export function collectHidden(
  value: unknown,
  reason: HideReason,
  masker: Masker,
  known: SecretCollector,
): void {
  if (reason === 'input') {
    // The excerpt in the message may have a secret without the line that names it.
    masker.maskText(String(value).slice(0, MAX_JSON_LENGTH), 'prose', known)
    return
  }
  if (reason === 'query' || reason === 'command') {
    return visit(value, (owner, item, key) => {
      if (reason === 'command' && owner === value && key === '0') return false
      known.addQueryValue(item)
      return true
    })
  }
  const collect = (item: unknown): void => {
    if (reason === 'cookieOrParameter' && typeof item === 'string' && isPlainWord(item)) return
    if (reason !== 'ambiguous' || (typeof item === 'string' && !FOLDER_OR_WORD.test(item)))
      known.add(item)
  }
  if (typeof value !== 'object') return collect(value)
  // The `auth` command of Redis has a list, and so does Set-Cookie.
  visit(value, (owner, item) => {
    if (Array.isArray(owner) || (reason === 'secret' && isKeyLike(item))) collect(item)
    return false
  })
  collectSecrets(value, masker, known)
}

/** Collects the secrets within a value that the record leaves out. It runs no getter of a field. */
export function collectSecrets(value: unknown, masker: Masker, known: SecretCollector): void {
  const found: [unknown, HideReason][] = []
  visit([value], (owner, item, key) => {
    const field = { info: masker.key(key), value: item, owner, position: masker.root.at(key) }
    const reason = reasonToHide({ ...field, inError: true }, masker)
    const isOfQuery = reason === 'query' || reason === 'command'
    if (isOfQuery || (reason && reason !== 'path' && typeof item !== 'object')) {
      found.push([item, reason])
      return false
    }
    if (Array.isArray(item)) {
      const items = itemsOnce(item, MAX_VALUES)
      for (const [index, start] of secretsInList(items, masker.isSecret))
        known.add(textOnce(items[index]).slice(start))
    } else if (typeof item === 'string' && key !== 'stack')
      masker.maskText(item.slice(0, MAX_TEXT_LENGTH), 'error', known)
    return true
  })
  for (const [item, reason] of found) collectHidden(item, reason, masker, known)
}

/** Collects the secrets of JSON within text, such as a body, where one field may name another's value. */
export function collectFromJson(text: string, masker: Masker, known: SecretCollector): void {
  const start = text.search(/[{[]\s{0,8}["{[]/)
  if (start === -1 || text.length > MAX_JSON_LENGTH || !SECRET_HINT.test(text)) return
  try {
    const end = text.lastIndexOf(text[start] === '{' ? '}' : ']') + 1
    collectSecrets(JSON.parse(text.slice(start, end)), masker, known)
  } catch {
    // It only looked like JSON.
  }
}

/** Calls `visitor` for the fields of `root`, breadth first. It goes into those for which that is true. */
function visit(
  root: unknown,
  visitor: (owner: object, item: unknown, key: string) => boolean,
): void {
  const queue: [unknown, number][] = [[root, 0]]
  let left = MAX_VALUES
  for (const [owner, depth] of queue) {
    if (typeof owner !== 'object' || owner === null || depth > MAX_DEPTH) continue
    try {
      for (const key of keysOf(owner, left)) {
        if (left-- <= 0) return
        const item = ownValue(owner, key)
        if (visitor(owner, item, key)) queue.push([item, depth + 1])
      }
    } catch {
      // A proxy may refuse anything.
    }
  }
}

const textOnce = (value: unknown): string => callOnce(String, value, () => String(value))

function keysOf(owner: object, maxKeys: number): string[] {
  if (Array.isArray(owner)) return Array.from(itemsOnce(owner, maxKeys).keys(), String)
  if (isError(owner)) return Object.getOwnPropertyNames(owner)
  return ArrayBuffer.isView(owner) || nameIfLive(owner) ? [] : Object.keys(owner)
}
