// After a secret's name and a colon there may be its value, or the reason why something failed.
import { matchAt } from './spans'
import type { Span } from './types'

/** People choose these, so they may be several plain words. No token or key is. */
export const CHOSEN_SECRET = /(?:pass(?:word|wd|phrase)?|pwd|secret)$/i

/** What a message says about a secret. */
const REMARK =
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
export function isReason(text: string, name: string, at: number): boolean {
  const words = CHOSEN_SECRET.test(name) ? FAILURE_AND_REASON : PLAIN_WORDS
  return [REMARK, ERROR_CODE, UNSET_VARIABLE, AFTER_MISSING, words].some((pattern) =>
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

/** What each line of such a value holds. A parser may quote some of them without the name. */
export const linesOfSetting = (value: string): string[] =>
  value
    .split(/\r?\n/, 64)
    .slice(1)
    .map((line) => line.replace(LINE_CONTENT, ''))
    .filter((line) => !NO_CONTENT.test(line))
