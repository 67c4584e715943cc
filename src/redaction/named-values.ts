// Secrets that are named by a neighbour and not by their key: `{ name: 'password', value }`,
// `['--password', value]`.
import { getOnce } from '../runtime/read-cache'
import { passwordsInArguments } from './command-line'

/** Fields that hold what another field names. */
const VALUE_KEYS = new Set(
  `value Value val values defaultValue oldValue newValue originalValue rejectedValue attemptedValue
  stringValue ParameterValue`.split(/\s+/),
)
/** These count only in an error. Elsewhere they hold too much else, such as the payload of a job. */
const VALUE_KEYS_OF_ERRORS = new Set(['input', 'data', 'actual', 'received', 'given', 'args'])

export const NAME_KEYS = new Set(
  `name Name key Key path field fieldName property propertyName param parameter label column header
  instancePath dataPath pointer ParameterKey`.split(/\s+/),
)
const POINTER_KEYS = new Set(['instancePath', 'dataPath', 'pointer'])

export type HoldsValue = 'anywhere' | 'inError' | undefined

export const holdsNamedValue = (key: string): HoldsValue =>
  VALUE_KEYS.has(key) ? 'anywhere' : VALUE_KEYS_OF_ERRORS.has(key) ? 'inError' : undefined

/** The name that one of the NAME_KEYS gives. A validator's path names the field by its last step. */
export function nameIn(key: string, given: unknown): string | undefined {
  const name = Array.isArray(given) ? lastStepName(given) : given
  if (typeof name !== 'string' || name.length > 256) return undefined
  // A route such as /reset-password names no value, and neither does a sentence.
  if ((key === 'path' && name.startsWith('/')) || /\s\S+\s/.test(name)) return undefined
  return POINTER_KEYS.has(key) ? name.replace(/\/\d+$/, '') : name
}

/** The last step that is a name, and not an index. Some validators give a step as `{ key }`. */
function lastStepName(path: unknown[]): string | undefined {
  const length = getOnce(path, 'length') as number
  for (let index = length - 1; index >= Math.max(length - 4, 0); index--) {
    const step = getOnce(path, index)
    const name = typeof step === 'object' ? getOnce(step, 'key') : step
    if (typeof name === 'string' && name !== '') return name
  }
  return undefined
}

const FLAG = /^-[\w.-]{1,64}$/
const NAME = /^[\w.-]{1,64}$/
/** "token" is the shortest name that is surely a secret's. */
const MIN_NAME_LENGTH = 5
const NAME_OR_SETTING = /^[\w.-]{1,64}(?:=|$)/
const SETTING = /^-{0,2}[\w.-]{1,64}(?==)/
/** What follows "password" in a list of fields or of headers, and not in a list of pairs. */
const ANOTHER_NAME =
  /^(?:[a-z]{1,12}(?:(?:[A-Z]|_[a-z])[a-z]+){0,3}|[A-Z]{2,12}(?:_[A-Z]+){1,4}|(?:[Cc]ontent|[Aa]ccept|[Xx]|[Uu]ser|[Ss]et|[Ii]f|[Cc]ache)(?:-[A-Za-z]+){1,4}|Accept|Origin|Cookie|Authorization)$/

/** Whether this item makes secretsInList() worth running. Most are ruled out by length or index. */
export function mayNameNextItem(
  item: string,
  index: number,
  masker: { enabled: boolean; isSecret(name: string): boolean },
): boolean {
  if (!masker.enabled) return false
  if (item.charCodeAt(0) === 0x2d || item === 'AUTH') return true
  if (item.length < MIN_NAME_LENGTH || !NAME_OR_SETTING.test(item)) return false
  const setting = SETTING.exec(item)?.[0]
  return setting === undefined ? index % 2 === 0 && masker.isSecret(item) : masker.isSecret(setting)
}

/**
 * The secrets in a command line, a raw list of headers or a pair. Gives, by index, where in an
 * item the secret starts. `program` is the command, if the list has only its arguments.
 */
export function secretsInList(
  list: readonly unknown[],
  isSecret: (name: string) => boolean,
  { program = '', isEntry = false } = {},
): Map<number, number> {
  const items = list.map((item) => (typeof item === 'string' ? item : ''))
  const isCommand = items.some((item) => item.startsWith('-'))
  const found = isCommand ? passwordsInArguments(program, items) : new Map<number, number>()
  const inPairs = !isCommand && items.length % 2 === 0
  const hasValues = isEntry || items.some((item, at) => at % 2 === 1 && /[/:]/.test(item))
  for (const [index, item] of items.entries()) {
    if (found.has(index)) continue
    const next = items[index + 1] ?? ''
    const setting = SETTING.exec(item)?.[0]
    if (setting !== undefined) {
      if (isSecret(setting)) found.set(index, setting.length + 1)
    } else if (FLAG.test(item)) {
      if (!next.startsWith('--') && !item.startsWith('--no-') && isSecret(item))
        found.set(index + 1, 0)
    } else if (item === 'AUTH' && index + 2 < items.length) {
      // Redis: HELLO 3 AUTH user password
      found.set(index + 2, 0)
    } else if (inPairs && index % 2 === 0 && next !== '' && NAME.test(item) && isSecret(item)) {
      if (hasValues || !ANOTHER_NAME.test(next)) found.set(index + 1, 0)
    }
  }
  found.delete(items.length)
  return found
}
