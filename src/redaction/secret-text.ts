import {
  argumentsIn,
  type Assignment,
  isFailureReason,
  linesOfSetting,
  literalsIn,
  valueInCode,
  valueInProse,
  valueOfSetting,
} from './secret-value'
import { COMMAND_HINTS, maskCommands } from './command-line'
import { maskQueryValues, QUERY_HINTS } from './query-values'
import { isPlainWord, isSecretParameter, maybeSecretParameter, NAME_HINTS } from './secret-keys'
import { CERTAIN_HINT, maskShapes, SHAPE_HINTS } from './shapes'
import { matchAt, type Scan, type Span } from './scan'

// Every pattern here is anchored by a literal or a look-behind, and the search goes on from the
// end of each value that it has looked at, which keeps it linear.

/** What stands between a name and its value. */
const SEPARATORS = [
  // `name=`, `"name": `, `name === `, `name: string = `
  /(?:\\{0,7}["'`]|\]|%5D)?[ \t]{0,8}(?::(?: ?string ?=)?(?!\/\/)|[!=]==?|=>?)[ \t]{0,8}/,
  // `--name value` on a command line, but not in a sentence about the flag
  / (?<=[ -]-[\w-]{1,62} )(?!-|[<[]|(?:is|are|was|and|or|to|not|must|cannot|needs|requires?|required|option|flag|argument)\b)/,
  // `'--name', 'value'`
  /(?<=['"]--[\w-]{1,62})(?:\\{0,7}['"]),? ?(?=\\{0,7}['"][^-])/,
  // <name>value</name>
  />(?<=<[\w:-]{1,64}>)(?=[^<]{1,4096}<\/)/,
  // Mongoose: Path `name` (`value`)
  /` \((?=`)/,
]
const ASSIGNMENT = new RegExp(
  `(?<![\\w-])([\\w-]{1,64})(?:${SEPARATORS.map(({ source }) => source).join('|')})`,
  'g',
)
const URL_ASSIGNMENT = /(?<=[?&#;](?:[\w-]{1,64}(?:\[|%5B))?)([\w-]{1,64})(?:\]|%5D)?=/g

const NO_VALUE = /^(?:true|false|null|undefined|\$\{.*)?$/
/** Where a statement has a parameter, or takes the value from a column. */
const PLACEHOLDER =
  /(?:\$\d{1,5}|\?\d{0,5}|:[a-z]{1,32}|@p\d{1,5}|"?excluded"?\.\S{1,64}?|VALUES\([^)]{1,64}\)|NULL|DEFAULT)(?=[\s,;)]|$)/y
const COUNT = /\d{1,9}(?![\w-])/y
const FIRST_WORD = /^[^\s,;]{4,256}(?=[,;]? )/

const NAME_HINT = new RegExp(NAME_HINTS, 'i')
const SHAPE_HINT = new RegExp(SHAPE_HINTS, 'i')
const COMMAND_HINT = new RegExp(COMMAND_HINTS, 'i')
const QUERY_HINT = new RegExp(QUERY_HINTS, 'i')
const ANY_HINT = new RegExp([NAME_HINTS, SHAPE_HINTS, COMMAND_HINTS, QUERY_HINTS].join('|'), 'i')

/** Without punctuation there is no assignment, and few shapes are left. That is quick to see. */
const ONLY_WORDS = /^(?:[A-Za-z]{0,32}Error: )?[A-Za-z\d ,]*$/
const SHAPE_IN_WORDS = /earer |EARER |Basic |AIza/

/** An error's message is searched for its field, for `msg` and for its fingerprint, so the last miss is kept. */
let lastTextWithoutHint = ''
const REMEMBERED_LENGTH = 256

/** A quick test of whether maskSecrets() could find anything. With keys of the user's own, any name might be one. */
export function mayHoldSecret(text: string, kind: Scan['kind'], hasOwnKeys: boolean): boolean {
  if (kind === 'any') return CERTAIN_HINT.test(text) || (text.includes('=') && /[?&#;]/.test(text))
  if (hasOwnKeys && /[=:]/.test(text)) return true
  if (ONLY_WORDS.test(text)) return SHAPE_IN_WORDS.test(text)
  if (text === lastTextWithoutHint) return false
  if (ANY_HINT.test(text)) return true
  if (text.length <= REMEMBERED_LENGTH) lastTextWithoutHint = text
  return false
}

/** Runs each rule for text that applies to this kind of text. */
export function maskSecrets(text: string, scan: Scan, hasOwnKeys: boolean): string {
  const { kind } = scan
  // Names come first: a value that has a secret's name is searched for more widely than one of a query.
  if (hasOwnKeys || NAME_HINT.test(text)) text = maskAssignedValues(text, scan)
  if ((kind === 'any' ? CERTAIN_HINT : SHAPE_HINT).test(text)) text = maskShapes(text, scan)
  if (kind === 'any' || kind === 'grouping') return text
  if (COMMAND_HINT.test(text)) text = maskCommands(text, scan)
  return kind === 'error' && QUERY_HINT.test(text) ? maskQueryValues(text, scan) : text
}

/** Masks the value after each secret's name, as in `password=x`. */
function maskAssignedValues(text: string, scan: Scan): string {
  const pattern = scan.kind === 'any' ? URL_ASSIGNMENT : ASSIGNMENT
  // In code, `token = await fetchToken()` is what the reader needs.
  const literalAround = scan.kind === 'code' ? literalsIn(text) : undefined
  const isProse = scan.kind === 'prose' || scan.kind === 'error'
  const wholeArgument = isProse ? argumentsIn(text) : undefined
  let masked = ''
  let copied = 0
  pattern.lastIndex = 0
  for (let match; (match = pattern.exec(text));) {
    const name = match[1] ?? ''
    const assignment = { name, start: match.index, end: pattern.lastIndex }
    const byName = scan.isSecret(name)
    if (!byName && !isParameter(text, assignment, scan)) continue
    const hasColon = text[assignment.start + name.length] === ':'
    const setting = isProse && hasColon ? valueOfSetting(text, assignment) : undefined
    if (!setting && hasNoValue(text, assignment, scan)) continue

    const value = literalAround
      ? valueInCode(text, assignment, literalAround(assignment))
      : (setting ?? wholeArgument?.(assignment) ?? valueInProse(text, assignment, isProse))
    if (!value) continue
    pattern.lastIndex = value.end
    const found = text.slice(value.start, value.end)
    if (NO_VALUE.test(found) || (literalAround && isTemplate(found))) continue
    if (!byName && !isSecretParameter(name, found.length, () => around(text, value))) continue

    // A plain word after a colon, in a cookie or in `?key=` is seldom a secret, and is masked only here.
    const isGuess = !byName || /cookies?$/i.test(name) || text[value.start - 2] === ':'
    if (!isGuess || !isPlainWord(found)) scan.known?.add(found)
    // A value whose end is a guess may be shorter, and a parser may quote only some lines of one.
    const parts = setting ? linesOfSetting(found) : []
    if (isProse && !/["'`>]/.test(text.charAt(value.start - 1)))
      parts.push(FIRST_WORD.exec(found)?.[0] ?? '')
    for (const part of parts) if (!isPlainWord(part)) scan.known?.add(part)
    masked += text.slice(copied, value.start) + scan.censor
    copied = value.end
  }
  return masked + text.slice(copied)
}

function isParameter(text: string, { name, start }: Assignment, { kind }: Scan): boolean {
  if (!/[?&]/.test(text[start - 1] ?? '') || !maybeSecretParameter(name)) return false
  return kind !== 'grouping' || name !== 'code'
}

/** Whether what follows a secret's name is something other than its value. */
function hasNoValue(
  text: string,
  { name, start, end }: Assignment,
  { kind, censor }: Scan,
): boolean {
  if (text.endsWith('nexpected ', start) || text.startsWith(censor, end)) return true
  // Mongoose puts the name before a sentence that has it again, with the value.
  if (text.startsWith('Path `', end)) return true
  if (kind === 'grouping') return false
  if (/tokens$/i.test(name) && matchAt(COUNT, text, end)) return true
  const separator = text.slice(start + name.length, end)
  const isSql = separator.includes('=') && separator !== '='
  return (
    (separator === ': ' && isFailureReason(text, name, end)) ||
    ((isSql || /[$?]/.test(text.charAt(end))) && matchAt(PLACEHOLDER, text, end) !== undefined)
  )
}

/** `Bearer ${token}` has no secret in it. `abc123${suffix}` may. */
function isTemplate(literal: string): boolean {
  const [first = '', ...others] = literal.split('${')
  const written = first + others.map((part) => part.slice(part.indexOf('}') + 1 || Infinity)).join()
  return others.length > 0 && !/\d|[^\s:;,=/.-]{13}/.test(written)
}

const around = (text: string, { start, end }: Span): string =>
  text.slice(Math.max(start - 128, 0), end + 128)
