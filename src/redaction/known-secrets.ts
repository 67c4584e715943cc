import { identifiersIn } from './query-values'
import { isPlainWord } from './secret-keys'
import { matchAt, replaceSpans, type Span } from './scan'

/** Each value costs a search of the record. Further values are masked only where they were found. */
const MAX_VALUES = 256
/** A value is searched for by its start, which keeps the search linear however long it is. */
const SEARCHED_LENGTH = 64
/** A shorter value turns up by chance, and is masked only where it is quoted. */
const MIN_LENGTH = 4

/** How a parser's excerpt shows that a long line has lost its start, and with it a secret's name. */
export const CUT_START = '|  ... '
const MAX_CUT_LINES = 16

/** Values that say nothing, or that a message has for other reasons. */
const NO_SECRET = /^(?:true|false|null|undefined|none|password|token|\[Redacted\]|[\s*]*)$/i
/** A value like this may be part of another word, a number or a path. */
const WORD_LIKE = /^(?:.{1,7}|[A-Za-z][a-z]{1,15}|\d{1,11})$/s
const JOINED_BEFORE = /(?:[\w/\\]|\w[.-])$/
const JOINED_AFTER = /^(?:[\w/]|[.-]\w)/
const AFTER_SCHEME = /(?:\+[a-z]{1,16})?:\/\//y
const ID = /^(?:\d{1,11}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/
/** Where the rules for text take a value without quotes to end. */
const VALUE_ENDS = [/\s/, /[\s&,;"'`)}\]\\]/, /[\r\n]/]
const QUOTE = /["'`]/
/** The secret part of a header's value. */
const IN_HEADER = /^(?:(?:bearer|basic|token) (\S+)$|[\w.-]{1,64}=([^;\s]{8}[^;\s]*)(?:;|$))/i

/** A list that is masked before it is encoded keeps its secrets under this key. */
export const SECRETS = Symbol('lastword.secrets')
export type MaskedList = unknown[] & { [SECRETS]?: KnownSecrets }

/** One spelling of a known secret, and the conditions under which a match counts. */
export interface SearchTerm {
  value: string
  /** Its first characters, which are searched for. */
  start: string
  /** Whether it counts only as a word of its own. */
  isWordLike: boolean
  /** Whether it counts only between quotes or, in an error, as a whole string. */
  needsQuotes: boolean
  /** For a value of a query that also reads as part of a sentence or a statement, what it looks like. */
  looksLike: 'word' | 'id' | undefined
}

/** The values that have been masked in one record, to be masked wherever else they stand in it. */
export class KnownSecrets {
  private readonly secrets = new Set<string>()
  private readonly queryValues = new Set<string>()

  /** The secrets of a child's bindings are searched for in each of its records, so this is cached. */
  private termsOutsideErrors: { censor: string; all: SearchTerm[] } | undefined

  add(value: unknown): void {
    const text = textOf(value)
    if (text === undefined || this.secrets.size >= MAX_VALUES || this.secrets.has(text)) return
    this.secrets.add(text)
    this.termsOutsideErrors = undefined
    const [, credentials, cookie] = IN_HEADER.exec(text) ?? []
    this.add(credentials ?? cookie)
  }

  /** A value of a query is seldom a secret, so outside its error the application may still log it. */
  addQueryValue(value: unknown): void {
    const text = textOf(value)
    if (text === undefined || text.length < MIN_LENGTH || this.queryValues.size >= MAX_VALUES)
      return
    this.queryValues.add(text)
    this.termsOutsideErrors = undefined
  }

  /** The values of both collections. Neither is changed. */
  static join(a: KnownSecrets | undefined, b: KnownSecrets | undefined): KnownSecrets | undefined {
    if (!a || !b) return a ?? b
    const both = new KnownSecrets()
    for (const value of [...a.secrets, ...b.secrets]) both.add(value)
    for (const value of [...a.queryValues, ...b.queryValues]) both.addQueryValue(value)
    return both
  }

  /** What to look for in an error, or in the rest of its record. */
  searchTerms(inError: boolean, censor: string): SearchTerm[] {
    if (inError) return this.buildTerms(true, censor)
    if (this.termsOutsideErrors?.censor !== censor)
      this.termsOutsideErrors = { censor, all: this.buildTerms(false, censor) }
    return this.termsOutsideErrors.all
  }

  /** Masks the values in a message. */
  maskIn(text: string, censor: string): string {
    const spans = findKnown(text, this.searchTerms(false, censor), {
      inError: false,
      wasCut: false,
    })
    return replaceSpans(text, spans, censor)
  }

  private buildTerms(inError: boolean, censor: string): SearchTerm[] {
    const all: SearchTerm[] = []
    for (const values of [this.secrets, this.queryValues]) {
      const isQueryValue = values === this.queryValues
      for (const known of values) {
        const looksLike = isQueryValue ? appearanceOf(known) : undefined
        const needsQuotes = isQueryValue && (!inError || looksLike !== undefined)
        for (const value of [...spellingsOf(known), ...partlyMasked(known, censor)]) {
          all.push({
            value,
            start: value.slice(0, SEARCHED_LENGTH).replace(/[\ud800-\udbff]$/, ''),
            isWordLike: WORD_LIKE.test(value),
            needsQuotes: needsQuotes || value.length < MIN_LENGTH,
            looksLike,
          })
        }
      }
    }
    return all.filter(({ start }) => start !== '')
  }
}

function textOf(value: unknown): string | undefined {
  if (typeof value === 'string') return NO_SECRET.test(value) ? undefined : value
  if (typeof value !== 'number' && typeof value !== 'bigint') return undefined
  const digits = String(value)
  return digits.length < MIN_LENGTH || !/\d/.test(digits) ? undefined : digits
}

const appearanceOf = (value: string): SearchTerm['looksLike'] =>
  ID.test(value) ? 'id' : isPlainWord(value) ? 'word' : undefined

/** How a value reads once a rule for text has masked only its first word. */
function partlyMasked(value: string, censor: string): Set<string> {
  const ends = VALUE_ENDS.map((end) => value.search(end)).filter((end) => end > 0)
  const rests = ends.map((end) => value.slice(end)).filter((rest) => /\w/.test(rest))
  return new Set(rests.map((rest) => censor + rest))
}

/** A value as it is, and escaped for a URL, for JSON and for SQL. */
function spellingsOf(value: string): Iterable<string> {
  if (/^[\w.-]*$/.test(value) || value.length > 16 * SEARCHED_LENGTH) return [value]
  const all = new Set([value, JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")])
  for (const convert of [encodeURIComponent, decodeURIComponent]) {
    try {
      all.add(convert(value))
    } catch {
      // Not every text has that spelling.
    }
  }
  return all
}

/** Where the values stand in `text`, in order. If the text was cut, it may end in a part of one. */
export function findKnown(
  text: string,
  terms: readonly SearchTerm[],
  { inError, wasCut }: { inError: boolean; wasCut: boolean },
): Span[] {
  const spans: Span[] = []
  const isIdentifier = identifiersIn(text)
  const cutStarts = text.includes(CUT_START) ? text.split(CUT_START, MAX_CUT_LINES) : []
  for (const term of terms) {
    const { value, start: first } = term
    for (let start = text.indexOf(first); start !== -1;) {
      let end = start + first.length
      while (end < text.length && text[end] === value[end - start]) end++
      const counts =
        (inError && text === value) ||
        (isDelimited(text, { start, end }, term) &&
          !(term.looksLike === 'word' && isIdentifier(start)))
      if (counts) spans.push({ start, end })
      start = text.indexOf(first, counts ? end : start + 1)
    }
    if (!term.isWordLike) spans.push(...partsAtCutStarts(cutStarts, value))
    const part = wasCut && !term.needsQuotes ? partAtEnd(text, first) : 0
    if (part > 0) spans.push({ start: text.length - part, end: text.length })
  }
  return spans.sort((a, b) => a.start - b.start)
}

function isDelimited(text: string, { start, end }: Span, term: SearchTerm): boolean {
  if (term.needsQuotes) {
    const mark = text.charAt(start - 1)
    return QUOTE.test(mark) && (text[end] === mark || text.startsWith(`\\${mark}`, end))
  }
  return (
    !term.isWordLike ||
    (!JOINED_BEFORE.test(text.slice(Math.max(start - 2, 0), start)) &&
      !JOINED_AFTER.test(text.slice(end, end + 2)) &&
      !matchAt(AFTER_SCHEME, text, end))
  )
}

/** Finds the lines of an excerpt that were cut in the middle of `value`. `pieces` are the text between the cuts. */
function* partsAtCutStarts(pieces: string[], value: string): Generator<Span> {
  let start = 0
  for (const piece of pieces) {
    const line = /^\S{8}.*/.exec(piece)?.[0]
    if (start > 0 && line && value.includes(line.slice(0, 8)))
      yield { start, end: start + line.length }
    start += piece.length + CUT_START.length
  }
}

/** How many characters from the start of `value` the text ends in. */
function partAtEnd(text: string, value: string): number {
  for (let length = value.length - 1; length >= MIN_LENGTH; length--)
    if (text.endsWith(value.slice(0, length))) return length
  return 0
}
