import {
  CUT_START,
  findKnown,
  type KnownSecrets,
  type SearchTerm,
} from '../redaction/known-secrets'
import { closingQuote, replaceSpans } from '../redaction/scan'
import { quote } from './json'

/** These fields name the program's own parts. A password such as "postgres" is there by chance. */
const NAME_KEYS = new Set(['type', 'fingerprint', 'file', 'function', 'kind', 'origin'])
/** A database's error names its own parts in these, whatever values the query had. */
const IDENTIFIER_KEYS = new Set(['schema', 'table', 'column', 'constraint', 'dataType', 'name'])
const SOURCE_KEYS = new Set(['source', 'before', 'after'])
const CUT_MARKER = /(\[cut: \d+ more \w+\])/
const SOURCE_COLUMN = /,"sourceColumn":(\d+)/y

/**
 * Masks the known values in every string of `json`. It works on the finished text, because a message
 * is written before the field that shows its secret to be one, and encoding again would cost more.
 */
export function maskKnownSecrets(
  json: string,
  known: KnownSecrets,
  censor: string,
  inError: boolean,
  shownAs = censor,
): string {
  const hasCut = json.includes('[cut: ') || json.includes(CUT_START)
  const all = known
    .searchTerms(inError, censor)
    .filter(({ start }) => hasCut || json.includes(escaped(start)))
  if (all.length === 0) return json
  const inNames = all.filter(({ isWordLike }) => !isWordLike)
  const inIdentifiers = all.filter(({ looksLike }) => looksLike !== 'word')
  const inCode = all
    .filter(({ looksLike }) => looksLike !== 'id')
    .map((term) => (term.isWordLike ? { ...term, needsQuotes: true } : term))
  const mask = (text: string, terms: SearchTerm[]): string =>
    text
      .split(CUT_MARKER)
      .map((piece, index, { length }) => {
        if (index % 2 === 1) return piece
        const spans = findKnown(piece, terms, { inError, wasCut: index < length - 1 })
        return replaceSpans(piece, spans, shownAs)
      })
      .join('')

  let masked = ''
  let copied = 0
  let key = ''
  for (let start = json.indexOf('"'), end; start !== -1; start = json.indexOf('"', end)) {
    end = closingQuote(json, start + 1, '"') + 1
    if (json[end] === ':') {
      key = json.slice(start + 1, end - 1)
      continue
    }
    const isName = json[start - 1] === ':' && NAME_KEYS.has(key)
    const terms = isName
      ? inNames
      : SOURCE_KEYS.has(key)
        ? inCode
        : IDENTIFIER_KEYS.has(key)
          ? inIdentifiers
          : all
    const text = JSON.parse(json.slice(start, end)) as string
    const shown = mask(text, terms)
    if (shown === text) continue
    masked += json.slice(copied, start) + quote(shown)
    copied = SOURCE_COLUMN.lastIndex = end
    const column = key === 'source' ? SOURCE_COLUMN.exec(json)?.[1] : undefined
    if (column === undefined) continue
    masked += `,"sourceColumn":${mask(text.slice(0, Number(column) - 1), terms).length + 1}`
    copied = end = SOURCE_COLUMN.lastIndex
  }
  return masked + json.slice(copied)
}

const escaped = (text: string): string => quote(text).slice(1, -1)
