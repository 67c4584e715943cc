import { SECRET_HINTS } from './secret-keys'

// Every pattern here is anchored by a literal or a look-behind, which keeps the scan linear.

/** Secrets that give themselves away by their shape. The first group is kept. */
const SHAPES = [
  /(\bbearer +)(?!(?:tokens?|auth\w*|scheme|header|realm|prefix|is|or|and)(?![\w.~+/-]*[\w~+/-]))[\w.~+/-]+=*/gi,
  /(\bBasic +)(?=.[a-z]*[A-Z\d+/=])[A-Za-z\d+/]{6,}=*/g,
  /(:\/\/)[^\s/?"]+(?=@)/g,
  /()(?<![\w-])eyJ[\w-]{4,}\.[\w-]{4,}\.[\w-]*/g,
  /(-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)(?:[^-]+)/g,
]
const SHAPE_HINTS = 'bearer|basic |@|eyJ|sig'

/** A name and what binds it to a value: `name=`, `"name": `, `name === `, `name: string = `. */
const BINDING =
  /(?<![\w-])([\w-]{1,64})(?:\\{0,7}["']|\]|%5D)?[ \t]{0,8}(?::(?: ?string ?=)?(?!\/\/)|[!=]==?|=>?)[ \t]{0,8}/g
const OPENING_QUOTE = /\\{0,7}["'`]/y
const BARE_VALUE = /(?:(?:bearer|basic|token) +)?[^\s&,;"'`)}\]\\]*/iy
const REST_OF_HEADER = /[^\r\n]*/y
const NO_SECRET = /^(?:true|false|null|undefined|\$\{.*)?$/

/** Names that are secret only as parameters of a URL. */
const SECRET_PARAMETER = /^(?:key|sig|(?:.*-)?signature)$/i
const HEADER_WITH_SPACES = /(?:authorization|cookie)$/i

export interface TextRules {
  censor: string
  isSecret(name: string): boolean
  /** Matches any text that might hold a secret. */
  hint: RegExp
}

/** With keys of the user's own, any name that is bound to a value might be one. */
export const hintFor = (hasOwnKeys: boolean): RegExp =>
  new RegExp(`${SECRET_HINTS}|${SHAPE_HINTS}${hasOwnKeys ? '|[=:]' : ''}`, 'i')

/** In `code`, only literals are masked: `token = await fetchToken()` is what the reader needs. */
export function maskSecrets(text: string, rules: TextRules, kind: 'prose' | 'code'): string {
  if (!rules.hint.test(text)) return text
  let masked = maskBoundValues(text, rules, kind)
  for (const shape of SHAPES)
    masked = masked.replace(shape, (_, kept: string) => kept + rules.censor)
  return masked
}

function maskBoundValues(text: string, rules: TextRules, kind: 'prose' | 'code'): string {
  let masked = ''
  let copied = 0
  BINDING.lastIndex = 0
  for (let match; (match = BINDING.exec(text));) {
    const name = match[1] ?? ''
    const before = text[match.index - 1] ?? ''
    const inUrl = before === '?' || before === '&'
    if (!rules.isSecret(name) && !(inUrl && SECRET_PARAMETER.test(name))) continue
    if (
      text.endsWith('nexpected ', match.index) ||
      text.startsWith(rules.censor, BINDING.lastIndex)
    )
      continue

    const at = BINDING.lastIndex
    const tight = match[0].endsWith('=')
    const value =
      quotedValue(text, at) ??
      (kind === 'prose' ? proseValue(text, at, name, tight) : undefined) ??
      (tight && (inUrl || /["'`]/.test(before)) ? matchAt(BARE_VALUE, text, at) : undefined)
    if (!value || NO_SECRET.test(text.slice(value.start, value.end))) continue
    masked += text.slice(copied, value.start) + rules.censor
    copied = BINDING.lastIndex = value.end
  }
  return masked + text.slice(copied)
}

interface Span {
  start: number
  end: number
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

function proseValue(text: string, start: number, name: string, tight: boolean): Span | undefined {
  if (text[start] === '{' || text[start] === '[') return { start, end: endOfBrackets(text, start) }
  return matchAt(!tight && HEADER_WITH_SPACES.test(name) ? REST_OF_HEADER : BARE_VALUE, text, start)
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
