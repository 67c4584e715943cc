// Where the value after a secret's name begins and ends, in a message or in a line of source.
import { CHOSEN_SECRET } from './after-colon'
import { closingQuote, matchAt } from './spans'
import type { Span } from './types'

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

/** A name and what binds it to the value that follows. */
export interface Binding extends Span {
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
export function argumentsIn(text: string): ((binding: Binding) => Span | undefined) | undefined {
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

export function valueInProse(text: string, binding: Binding, spaces: boolean): Span | undefined {
  const { name, end } = binding
  const mayBeWords = spaces && text.endsWith(': ', end) && CHOSEN_SECRET.test(name)
  const words = mayBeWords ? matchAt(PASSPHRASE, text, end) : undefined
  if (words) return words
  if (text[end] === '{' || text[end] === '[') return { start: end, end: endOfBrackets(text, end) }
  return quotedValue(text, end) ?? matchAt(extentOf(text, binding), text, end)
}

/** The pattern for a value that has no quotes around it. */
function extentOf(text: string, { name, start, end }: Binding): RegExp {
  const binder = text.slice(start + name.length, end)
  if (binder === '>') return ELEMENT_TEXT
  if (binder === ' ' && !/^(?:bearer|basic|token) /i.test(text.slice(end, end + 7)))
    return SHELL_WORD
  if (binder.endsWith('=')) return text[start - 1] === ';' ? SETTING : BARE_VALUE
  const isHeader = HEADER_WITH_SPACES.test(name) && !matchAt(SENTENCE, text, end)
  return isHeader ? REST_OF_HEADER : BARE_VALUE
}

/** A literal that is given to the name, or the value after a name that is itself within a literal. */
export function valueInCode(
  text: string,
  binding: Binding,
  literal: Span | undefined,
): Span | undefined {
  const { name, start, end } = binding
  if (literal?.end === end && matchAt(AFTER_LITERAL, text, end + 1)) return undefined
  const quoted = quotedValue(text, end)
  // The quotes of a line that was cut, or that goes on from another, do not pair up.
  if (quoted || !(literal || /["'`?&]/.test(text[start - 1] ?? ''))) return quoted
  const isSetting = /(?:=|>|\w )$/.test(text.slice(start, end))
  if (!isSetting && !(literal && HEADER_WITH_SPACES.test(name))) return undefined
  return matchAt(extentOf(text, binding), text.slice(0, literal?.end), end)
}

/** Gives the inside of the string literal that has a whole binding in it. Ask in the order of the text. */
export function literalsIn(text: string): (binding: Binding) => Span | undefined {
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
