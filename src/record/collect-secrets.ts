// What is not written can still be quoted by what is: a server's reply may repeat a header that
// the summary of its request leaves out. So such values are searched for secrets too.
import { type Masker, SECRET_HINT } from '../redaction/masker'
import { secretsInList } from '../redaction/named-values'
import { isPlainWord } from '../redaction/secret-keys'
import type { SecretCollector } from '../redaction/types'
import { isError } from '../traceback/is-error'
import { type Reason, reasonToHide } from './hiding'
import { nameIfLive } from './live-objects'
import { ownValue } from './read'

const MOST_VALUES = 512
const DEEPEST = 6
const LONGEST_TEXT = 4096
const LONGEST_JSON = 256 * 1024
/** What `pwd`, `auth` and `tokens` hold when it is no secret: a folder, or a word. */
const FOLDER_OR_WORD = /^(?:[/\\]|[A-Z]:|[A-Za-z][a-z]*$)/

/** Among the fields of `credentials` or `cookies`, what is no name, address or setting. */
const isKeyLike = (item: unknown): boolean =>
  typeof item === 'string' && item.length >= 8 && /\d/.test(item) && !/[\s@:]|^[\d.-]+$/.test(item)

/** Notes a value that is hidden. Of an object, only a query's values are all sought elsewhere. */
export function noteHidden(
  value: unknown,
  reason: Reason,
  masker: Masker,
  known: SecretCollector,
): void {
  if (reason === 'input') {
    // The excerpt in the message may have a secret without the line that names it.
    masker.maskText(String(value).slice(0, LONGEST_JSON), 'prose', known)
    return
  }
  if (reason === 'query' || reason === 'command') {
    return visit(value, (owner, item, key) => {
      if (reason === 'command' && owner === value && key === '0') return false
      known.addQueryValue(item)
      return true
    })
  }
  const note = (item: unknown): void => {
    if (reason === 'guessed' && typeof item === 'string' && isPlainWord(item)) return
    if (reason !== 'doubtful' || (typeof item === 'string' && !FOLDER_OR_WORD.test(item)))
      known.add(item)
  }
  if (typeof value !== 'object') return note(value)
  // The `auth` command of Redis has a list, and so does Set-Cookie.
  visit(value, (owner, item) => {
    if (Array.isArray(owner) || (reason === 'secret' && isKeyLike(item))) note(item)
    return false
  })
  collectSecrets(value, masker, known)
}

/** Notes the secrets within a value that is not written, or not as it is. It runs no getter. */
export function collectSecrets(value: unknown, masker: Masker, known: SecretCollector): void {
  const found: [unknown, Reason][] = []
  visit([value], (owner, item, key) => {
    const field = { facts: masker.key(key), value: item, owner, position: masker.root.at(key) }
    const reason = reasonToHide({ ...field, inError: true }, masker)
    const isBound = reason === 'query' || reason === 'command'
    if (isBound || (reason && reason !== 'path' && typeof item !== 'object')) {
      found.push([item, reason])
      return false
    }
    if (Array.isArray(item)) {
      const items: unknown[] = item.slice(0, MOST_VALUES)
      for (const [index, start] of secretsInList(items, masker.isSecret))
        known.add(String(items[index]).slice(start))
    } else if (typeof item === 'string' && key !== 'stack')
      masker.maskText(item.slice(0, LONGEST_TEXT), 'error', known)
    return true
  })
  for (const [item, reason] of found) noteHidden(item, reason, masker, known)
}

/** The same for JSON within text, such as a body, in which one field may name the value of another. */
export function collectFromJson(text: string, masker: Masker, known: SecretCollector): void {
  const start = text.search(/[{[]\s{0,8}["{[]/)
  if (start === -1 || text.length > LONGEST_JSON || !SECRET_HINT.test(text)) return
  try {
    const end = text.lastIndexOf(text[start] === '{' ? '}' : ']') + 1
    collectSecrets(JSON.parse(text.slice(start, end)), masker, known)
  } catch {
    // It only looked like JSON.
  }
}

/** Calls `see` for the fields of `root`, nearest first, and for those of each that it returns true for. */
function visit(root: unknown, see: (owner: object, item: unknown, key: string) => boolean): void {
  const queue: [unknown, number][] = [[root, 0]]
  let left = MOST_VALUES
  for (const [owner, depth] of queue) {
    if (typeof owner !== 'object' || owner === null || depth > DEEPEST) continue
    try {
      for (const key of keysOf(owner, left)) {
        if (left-- <= 0) return
        const item = ownValue(owner, key)
        if (see(owner, item, key)) queue.push([item, depth + 1])
      }
    } catch {
      // A proxy may refuse anything.
    }
  }
}

function keysOf(owner: object, most: number): string[] {
  if (Array.isArray(owner)) return Array.from(owner.slice(0, most).keys(), String)
  if (isError(owner)) return Object.getOwnPropertyNames(owner)
  return ArrayBuffer.isView(owner) || nameIfLive(owner) ? [] : Object.keys(owner)
}
