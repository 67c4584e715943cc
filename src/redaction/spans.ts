import type { Span } from './types'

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
