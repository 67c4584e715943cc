// Where the value after a secret's name begins and ends, in a message or in a line of source.

const OPENING_QUOTE = /\\{0,7}["'`]/y
const BARE_VALUE = /(?:(?:bearer|basic|token) +)?[^\s&,;"'`)}\]\\]*/iy
const REST_OF_HEADER = /[^\r\n]*/y
const ELEMENT_TEXT = /[^<]*/y
const SETTING = /[^\s;"'`\\]*/y
/** Plain words are a sentence that has "cookie:" or "authorization:" in it, and no header. */
const SENTENCE = /(?:[a-z]+ |\d{1,6} ){2,32}(?:[a-z]+|\d{1,6})\.?(?![^\r\n])/y
const LITERAL = /(["'`])(?:\\.|(?!\1)[^\\])*(\1)?/g
const AFTER_LITERAL = /\s*(?:[+,;)\]}]|$)/y
const HEADER_WITH_SPACES = /(?:authorization|cookie)$/i

interface Span {
  start: number
  end: number
}

/** A name and what binds it to the value that follows. */
interface Binding extends Span {
  name: string
}

function matchAt(pattern: RegExp, text: string, start: number): Span | undefined {
  pattern.lastIndex = start
  return pattern.test(text) ? { start, end: pattern.lastIndex } : undefined
}

/** The inside of a string literal. In JSON within JSON its quotes have backslashes before them. */
function quotedValue(text: string, at: number): Span | undefined {
  const opening = matchAt(OPENING_QUOTE, text, at)
  if (!opening) return undefined
  const escapes = opening.end - at - 1
  const mark = text.charAt(opening.end - 1)
  for (let end = text.indexOf(mark, opening.end); end !== -1; end = text.indexOf(mark, end + 1)) {
    let backslashes = 0
    while (text[end - backslashes - 1] === '\\') backslashes++
    if (backslashes % (2 * escapes + 2) === escapes)
      return { start: opening.end, end: end - escapes }
  }
  return { start: opening.end, end: text.length }
}

export function valueInProse(text: string, binding: Binding): Span | undefined {
  const { end } = binding
  if (text[end] === '{' || text[end] === '[') return { start: end, end: endOfBrackets(text, end) }
  return quotedValue(text, end) ?? matchAt(extentOf(text, binding), text, end)
}

/** The pattern for a value that has no quotes around it. */
function extentOf(text: string, { name, start, end }: Binding): RegExp {
  const binder = text.slice(start + name.length, end)
  if (binder === '>') return ELEMENT_TEXT
  if (binder.endsWith('=')) return text[start - 1] === ';' ? SETTING : BARE_VALUE
  const isHeader = HEADER_WITH_SPACES.test(name) && !matchAt(SENTENCE, text, end)
  return isHeader ? REST_OF_HEADER : BARE_VALUE
}

/** A literal that is given to the name, or the value after a name that is itself within a literal. */
export function valueInCode(text: string, binding: Binding): Span | undefined {
  const { name, start, end } = binding
  const literal = literalAround(text, binding)
  if (literal?.end === end && matchAt(AFTER_LITERAL, text, end + 1)) return undefined
  const quoted = quotedValue(text, end)
  // The quotes of a line that was cut, or that goes on from another, do not pair up.
  if (quoted || !(literal || /["'`?&]/.test(text[start - 1] ?? ''))) return quoted
  const isSetting = /(?:=|>|\w )$/.test(text.slice(start, end))
  if (!isSetting && !(literal && HEADER_WITH_SPACES.test(name))) return undefined
  return matchAt(extentOf(text, binding), text.slice(0, literal?.end), end)
}

/** The inside of the string literal that has the whole binding in it. */
function literalAround(text: string, { start, end }: Binding): Span | undefined {
  for (const { 0: literal, 2: closing, index } of text.matchAll(LITERAL)) {
    if (index >= start) break
    const last = index + literal.length - 1
    if (closing && last >= end) return { start: index + 1, end: last }
  }
  return undefined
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
