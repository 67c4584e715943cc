// Where the value after a secret's name begins and ends, in a message or in a line of source.
import { closingQuote, matchAt, type Span } from './scan'

/** People choose these secrets, so they may be several plain words. No token or key is. */
const CHOSEN_SECRET = /(?:pass(?:word|wd|phrase)?|pwd|secret)$/i
const OPENING_QUOTE = /\\{0,7}["'`]/y
const BARE_VALUE = /(?:(?:bearer|basic|token) {1,8})?[^\s&,;"'`)}\]\\]*/iy
const REST_OF_HEADER = /[^\r\n]*/y
const ELEMENT_TEXT = /[^<]*/y
const SETTING = /[^\s;"'`\\]*/y
/** Plain words are a sentence that has "cookie:" or "authorization:" in it, and no header. */
const SENTENCE = /(?:[a-z]+ |\d{1,6} ){2,32}(?:[a-z]+|\d{1,6})\.?(?![^\r\n])/y
const SHELL_WORD = /[^\s"'`]*/y
/** A password that starts with a plain word may have more, up to where a sentence goes on. */
const PASSPHRASE =
  /[A-Za-z]{1,16}(?: (?!(?:is|was|does|has|must|for|from|at|in|and|with|not) |[\w-]{1,64}[:=])[^\s&,;"'`()}\]\\]{1,256}){1,16}(?![^\s&,;"'`)}\]\\])/y
const FAILED_COMMAND = /Command failed: [^\r\n]*/
const END_OF_ARGUMENT = / (?:-|\d?[<>]|[|&])|; |["'`\r\n]|$/g
const AFTER_LITERAL = /\s{0,8}(?:[+,;)\]}]|$)/y
const HEADER_WITH_SPACES = /(?:authorization|cookie)$/i

/** A name and the separator between it and its value, such as `password=`. */
export interface Assignment extends Span {
  name: string
}

/** The inside of a string literal. In JSON within JSON its quotes have backslashes before them. */
function quotedValue(text: string, at: number): Span | undefined {
  const opening = matchAt(OPENING_QUOTE, text, at)
  if (!opening) return undefined
  const escapes = opening.end - at - 1
  const mark = text.charAt(opening.end - 1)
  return { start: opening.end, end: closingQuote(text, opening.end, mark, escapes) }
}

/** One word of a command line. */
export const valueInShell = (text: string, at: number): Span =>
  quotedValue(text, at) ?? matchAt(SHELL_WORD, text, at) ?? { start: at, end: at }

/**
 * Node joins the arguments of a command that failed without quotes, so there a flag's value may
 * reach to the next flag. Gives such a value, if the text has such a command.
 */
export function argumentsIn(
  text: string,
): ((assignment: Assignment) => Span | undefined) | undefined {
  const command = FAILED_COMMAND.exec(text)
  if (!command) return undefined
  return ({ name, start, end }) => {
    const isInCommand = start > command.index && end < command.index + command[0].length
    if (!isInCommand || !name.startsWith('-') || !CHOSEN_SECRET.test(name)) return undefined
    END_OF_ARGUMENT.lastIndex = end
    const last = END_OF_ARGUMENT.exec(text)?.index ?? end
    return last > end && !quotedValue(text, end) ? { start: end, end: last } : undefined
  }
}

/** The value of an assignment in a message. `spaces` allows a password of several words. */
export function valueInProse(
  text: string,
  assignment: Assignment,
  spaces: boolean,
): Span | undefined {
  const { name, end } = assignment
  const mayBeWords = spaces && text.endsWith(': ', end) && CHOSEN_SECRET.test(name)
  const words = mayBeWords ? matchAt(PASSPHRASE, text, end) : undefined
  if (words) return words
  if (text[end] === '{' || text[end] === '[') return { start: end, end: endOfBrackets(text, end) }
  return quotedValue(text, end) ?? matchAt(unquotedValuePattern(text, assignment), text, end)
}

/** The pattern for a value that has no quotes around it. */
function unquotedValuePattern(text: string, { name, start, end }: Assignment): RegExp {
  const separator = text.slice(start + name.length, end)
  if (separator === '>') return ELEMENT_TEXT
  if (separator === ' ' && !/^(?:bearer|basic|token) /i.test(text.slice(end, end + 7)))
    return SHELL_WORD
  if (separator.endsWith('=')) return text[start - 1] === ';' ? SETTING : BARE_VALUE
  const isHeader = HEADER_WITH_SPACES.test(name) && !matchAt(SENTENCE, text, end)
  return isHeader ? REST_OF_HEADER : BARE_VALUE
}

/** A literal that is given to the name, or the value after a name that is itself within a literal. */
export function valueInCode(
  text: string,
  assignment: Assignment,
  literal: Span | undefined,
): Span | undefined {
  const { name, start, end } = assignment
  if (literal?.end === end && matchAt(AFTER_LITERAL, text, end + 1)) return undefined
  const quoted = quotedValue(text, end)
  // The quotes of a line that was cut, or that goes on from another, do not pair up.
  if (quoted || !(literal || /["'`?&]/.test(text[start - 1] ?? ''))) return quoted
  const isSetting = /(?:=|>|\w )$/.test(text.slice(start, end))
  if (!isSetting && !(literal && HEADER_WITH_SPACES.test(name))) return undefined
  return matchAt(unquotedValuePattern(text, assignment), text.slice(0, literal?.end), end)
}

/** Gives the inside of the string literal around an assignment. Calls must follow the order of the text. */
export function literalsIn(text: string): (assignment: Assignment) => Span | undefined {
  const opening = /["'`]/g
  let last: Span = { start: 0, end: -1 }
  return ({ start, end }) => {
    while (last.end < start) {
      opening.lastIndex = last.end + 1
      const mark = opening.exec(text)?.[0]
      const from = mark ? opening.lastIndex : text.length
      last = { start: from, end: mark ? closingQuote(text, from, mark) : from }
    }
    return last.start <= start && last.end >= end && last.end < text.length ? last : undefined
  }
}

function endOfBrackets(text: string, start: number): number {
  let open = 0
  for (let at = start; at < text.length; at++) {
    if (text[at] === '"') at = quotedValue(text, at - (text[at - 1] === '\\' ? 1 : 0))?.end ?? at
    else if (text[at] === '{' || text[at] === '[') open++
    else if ((text[at] === '}' || text[at] === ']') && --open === 0) return at + 1
    if (text[at] === '\\') at++
  }
  return text.length
}

// After a secret's name and a colon there may be its value, or the reason why something failed.

/** Words with which a message goes on about a secret, as in `token: expired`. */
const COMMON_REASON =
  /(?:expired|invalid|missing|required|revoked|malformed|incorrect|wrong|empty|failed|denied|is|not|no|must|should|cannot|too|expected|headers|cast to|validator|please)(?=[\s.,;)]|$)/iy
const ERROR_CODE =
  /(?:E(?:CONN|NO|TIMEDOUT|ACCES|PERM|PIPE|HOST|NET|ADDR|AI_|RR_)[A-Z_]{0,40}|(?:[A-Z][a-z]{1,16}){0,4}Error)(?=[\s.,;:)]|$)/y
const UNSET_VARIABLE =
  /[A-Z][A-Z\d]{0,24}(?:_[A-Z\d]{1,24}){1,8} (?:is |was )?(?:not (?:set|defined)|must be set|missing|required|unset|undefined|empty)/y
const AFTER_MISSING = /(?<=\bmissing [\w -]{1,64}: )[A-Z]{1,24}(?:_[A-Z]{1,24}){1,8}(?![\w-])/iy
const PLAIN_WORDS =
  /(?![Bb]earer |[Bb]asic |[Tt]oken (?!expired|is |has |not |was ))[A-Za-z][a-z]{0,13} (?!(?:for|from|at|in|and|with) )[a-z]{2,16}(?=[\s.,;:)]|$)/y
/** "Could not reset password: user not found", but not "…: swordfish is too short". */
const FAILURE_AND_REASON =
  /(?<=(?:can't|not|(?:failed|unable) to|error|failed) [\w -]{1,96}: )[a-z]{1,16} (?:(?!is |was |does )[a-z]{1,16} ){0,2}(?:not|denied|failed|refused|expired|mismatch|timed out|timeout|unavailable|locked|disabled|exceeded|error|closed|reset)\b/iy

/** Whether the text at `at`, after `name: `, goes on with a sentence. */
export function isFailureReason(text: string, name: string, at: number): boolean {
  const words = CHOSEN_SECRET.test(name) ? FAILURE_AND_REASON : PLAIN_WORDS
  return [COMMON_REASON, ERROR_CODE, UNSET_VARIABLE, AFTER_MISSING, words].some((pattern) =>
    matchAt(pattern, text, at),
  )
}

/** The number that a parser puts before each line that it quotes. */
const LINE_NUMBER = String.raw`[ >]{0,8}\d{1,7} ?\| ?`
const LINE_START = new RegExp(
  String.raw`(?<=(?:^|\n)((${LINE_NUMBER})?[ \t-]{0,64})(?:\w[\w.]{0,63}\.)?)`,
  'y',
)
const NEXT_LINE = new RegExp(String.raw`\r?\n((?:${LINE_NUMBER})?[ \t]*)([^\r\n]*)`, 'y')
const OPENS_TEXT = /[|>][+\d-]{0,2}[ \t]{0,8}(?=\r?\n)/y
const OPENS_FIELDS = /(?=\r?\n[ \t]{1,64}[\w-]{1,64}: )/y
const LINE_END = /(?=\r?\n)/y
const REST_OF_LINE = /(?!["'[{])[^\r\n]*[^\s,]/y
const NO_CONTENT = /^(?:[-| ]*\^+)?$/

/**
 * The value of a setting in a quoted file: the rest of a numbered line, or the lines that are
 * indented below the name. `start` is where the name starts, and `end` where its value does.
 */
export function valueOfSetting(text: string, { start, end }: Span): Span | undefined {
  LINE_START.lastIndex = start
  const [, indent, number] = LINE_START.exec(text) ?? []
  const opening =
    matchAt(OPENS_TEXT, text, end) ??
    (indent === undefined ? undefined : matchAt(number ? LINE_END : OPENS_FIELDS, text, end))
  if (!opening) return number ? matchAt(REST_OF_LINE, text, end) : undefined
  let last = (NEXT_LINE.lastIndex = opening.end)
  for (let line; (line = NEXT_LINE.exec(text));) {
    const [, itsIndent = '', content = ''] = line
    if (NO_CONTENT.test(content)) continue
    if (itsIndent.length <= (indent?.length ?? 0)) break
    last = NEXT_LINE.lastIndex
  }
  return { start: end, end: last }
}

const LINE_CONTENT = new RegExp(String.raw`^(?:${LINE_NUMBER})?[ \t]*(?:[\w-]{1,64}: )?`)

/** What each line of a value from valueOfSetting() holds. A parser may quote some of them without the name. */
export const linesOfSetting = (value: string): string[] =>
  value
    .split(/\r?\n/, 64)
    .slice(1)
    .map((line) => line.replace(LINE_CONTENT, ''))
    .filter((line) => !NO_CONTENT.test(line))
