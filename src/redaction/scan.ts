// What all the rules for text share: the settings of one search, and helpers for parts of a text.

/**
 * Where a text stands, which decides the rules that apply to it.
 * - any: any string. Only what is certainly a secret is masked.
 * - prose: text that may quote a call, such as a URL or a program's output.
 * - error: the same within an error, where the values of a query are masked too.
 * - code: a line of source, of which only literals are masked.
 * - grouping: a message on its way to a fingerprint.
 */
export type TextKind = 'any' | 'prose' | 'error' | 'code' | 'grouping'

/** Takes what is masked, so that it can be found in the rest of the record. */
export interface SecretCollector {
  add(secret: unknown): void
  addQueryValue(value: unknown): void
}

/** What the rules for text need for one search. */
export interface Scan {
  kind: TextKind
  censor: string
  /** Whether a value that is given to this name is to be masked. */
  isSecret(name: string): boolean
  known: SecretCollector | undefined
}

export interface Span {
  start: number
  end: number
}

/** Puts `censor` in place of each span. They come in the order of their starts, and may overlap. */
export function replaceSpans(text: string, spans: Iterable<Span>, censor: string): string {
  let masked = ''
  let copied = 0
  for (const { start, end } of spans) {
    if (start >= copied) masked += text.slice(copied, start) + censor
    copied = Math.max(copied, end)
  }
  return masked + text.slice(copied)
}

/** What a sticky pattern matches at `start`. */
export function matchAt(pattern: RegExp, text: string, start: number): Span | undefined {
  pattern.lastIndex = start
  return pattern.test(text) ? { start, end: pattern.lastIndex } : undefined
}

/** Where the first `mark` from `start` on stands that no backslash escapes, or else the end of the text. */
export function closingQuote(text: string, start: number, mark: string, escapes = 0): number {
  for (let end = text.indexOf(mark, start); end !== -1; end = text.indexOf(mark, end + 1)) {
    let backslashes = 0
    while (text[end - backslashes - 1] === '\\') backslashes++
    // In JSON within JSON, the closing quote has as many backslashes as the opening one.
    if (backslashes % (2 * escapes + 2) === escapes) return end - escapes
  }
  return text.length
}
