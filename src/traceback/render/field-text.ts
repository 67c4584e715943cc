// Chooses which of an error's own fields a terminal shows. The errors of HTTP and database clients
// have dozens, so their fields are ranked, and only the first few lines are shown.
import { isObject } from '../../options/check'
import type { ExceptionData } from '../types'
import { isExceptionData, ownFieldsOf } from './chain'
import { findingText, headlineOf, isFinding, readableMessage, truncateText } from './message-text'
import type { Palette } from './palette'
import { printable } from './printable'
import { valueText } from './row-text'
import { validFramesOf } from './validate'

export interface FieldStyle {
  palette: Palette
  width: number
  /** The fields that are shown whole, whatever room they take. `*` stands for all. */
  always: string[]
  /** The part of the error's message that the traceback shows. */
  shownMessage: string
}

interface Field {
  label: string
  value: unknown
  /** A lower rank is shown first. A field of rank Infinity is only counted. */
  rank: number
}

const LIBRARY_LINES = 2
/** The application's own errors get more lines, since it chose their fields. */
const APPLICATION_LINES = 6
const CREATES_ERROR = /\b(?:new|throw)\b|Error\(/
const MAX_DEPTH = 3
const MAX_FINDINGS = 5
/** A value is not cut to less than this. It goes on the next line instead. */
const MIN_VALUE_LENGTH = 40
const ROOM_FOR_COUNT = ', +99 more'.length

/** The keys that say most about a failed request, query or process, best first, at any depth. */
const RANKED_KEYS = (
  'method url status statusCode httpStatusCode exitCode signal detail hint reason ' +
  'data body text stderr constraint table column sql query command'
).split(' ')
/** The keys up to this one describe the response. They get an extra line, as a URL may fill one. */
const LAST_RESPONSE_RANK = RANKED_KEYS.indexOf('stderr')
const SHOWN_WITHOUT_PATH = /^(?:method|url|status|statusCode|httpStatusCode)$/
/** Fields under these keys describe the request, and rank below those of the response. */
const REQUEST_KEYS = /^(?:config|options|request|req)$/
/** These describe the internals of the library or the server, and not the failure. */
const HIDDEN_KEYS =
  /^(?:errno|pid|stdio|length|severity\w*|schema\w*|file|line|routine|timings|headers|is[A-Z]\w*|_\w+|\.\.\.)$/
/** Buffers are not shown as text, because their secrets have not been masked. */
const BYTES = /<Buffer[ >]/
const CUT_MARK = /\[cut: (\d+) more \w+\]$/

/** Formats an error's most useful fields on a few lines, with a count of the others. */
export function fieldLines(exception: ExceptionData, style: FieldStyle): string[] {
  const { palette, always } = style
  const all = ownFieldsOf(exception)
  const isRequested = ([key]: [string, unknown]): boolean =>
    always.includes(key) || always[0] === '*'
  const requested = all
    .filter(isRequested)
    .map(([key, value]) => `${palette.faint(`${printable(key)}:`)} ${fullText(value)}`)

  const newest = validFramesOf(exception).at(-1)
  // Some libraries point the stack of their error at the line that called them.
  const isFromApplication = newest?.inApp === true && CREATES_ERROR.test(newest.source ?? 'new')
  const others = all.filter((entry) => !isRequested(entry))
  const findings = others.flatMap(([, value]) =>
    holdsFindings(value) ? findingLines(value, exception, style) : [],
  )
  const rest = others.filter(([, value]) => !holdsFindings(value))
  const fields = isFromApplication
    ? rest.map(([label, value]) => ({ label, value, rank: RANKED_KEYS.length }))
    : rankFields(rest, exception, style.shownMessage)
  const maxLines = isFromApplication ? APPLICATION_LINES : LIBRARY_LINES
  return [...findings, ...packIntoLines(fields, maxLines, style), ...requested]
}

const holdsFindings = (value: unknown): value is unknown[] =>
  Array.isArray(value) && value.some((item) => isFinding(item) && !isExceptionData(item))

/**
 * Returns a line for each of a validator's first findings that the message does not already state.
 */
function findingLines(list: unknown[], { message }: ExceptionData, style: FieldStyle): string[] {
  const cut = CUT_MARK.exec(String(list.findLast((item) => typeof item === 'string')))
  const seen = new Set(wordsOf(readableMessage(message)))
  const texts = (cut ? list.slice(0, -1) : list)
    .map((item) => (isFinding(item) ? findingText(item) : reasonText(item)))
    .filter((text) => !wordsOf(text).every((word) => seen.has(word)))
  const lines = texts
    .slice(0, MAX_FINDINGS)
    .map((text) => truncateText(printable(text), style.width))
  const hidden = texts.length - lines.length + Number(cut?.[1] ?? 0)
  return hidden > 0 ? [...lines, style.palette.faint(`... ${hidden} more findings`)] : lines
}

const reasonText = (item: unknown): string =>
  isObject(item) && typeof item.message === 'string' ? item.message : fullText(item)

const wordsOf = (text: string): string[] => text.split(/[\s"'`.,:;=()[\]{}]+/).filter(Boolean)

/** Sorts a library's fields by rank, and drops those that are empty or repeat what is shown. */
function rankFields(
  entries: [string, unknown][],
  exception: ExceptionData,
  shown: string,
): Field[] {
  const { type, message } = exception
  const fields = entries.flatMap(([root, value]) => {
    const parts = rankedFieldsIn(root, root, value, 1)
    const isHidden = HIDDEN_KEYS.test(root) || value === false || BYTES.test(fullText(value))
    const rank = isHidden ? Infinity : RANKED_KEYS.length + Number(isObject(value))
    return parts.length > 0 ? parts : [{ label: root, value, rank }]
  })
  const seen = new Set<string>()
  const words = new Set(message.split(/\W+/))
  // A flag such as `ajv: true` only names the library or the kind of error.
  const kind =
    `${type} ${headlineOf(message)} ${validFramesOf(exception).at(-1)?.file}`.toLowerCase()
  return fields
    .sort((one, other) => Math.sign(one.rank - other.rank) || 0)
    .filter(({ label, value, rank }) => {
      if (isEmpty(value)) return false
      if (value === true) return !kind.includes(label.toLowerCase())
      const text = typeof value === 'string' ? value.replace(CUT_MARK, '') : fullText(value)
      const isRanked = rank < RANKED_KEYS.length
      const isRepeated = seen.has(label) || (isRanked && seen.has(text))
      seen.add(label).add(text)
      // The table `users` is not named by the constraint `users_pkey`.
      const isNamed = /\W/.test(text) || words.has(text)
      const isInMessage =
        typeof value === 'string'
          ? text.length > 2 && isNamed && (isRanked ? shown : message).includes(text)
          : !isRanked && words.has(text)
      return !isRepeated && !isInMessage
    })
}

/** Finds the ranked keys in a value, down to `MAX_DEPTH`. */
function rankedFieldsIn(root: string, path: string, value: unknown, depth: number): Field[] {
  const key = path.slice(path.lastIndexOf('.') + 1)
  const rank = RANKED_KEYS.indexOf(key.replace(/^_|_name$/, ''))
  // An error in a field gets a traceback of its own.
  if (isExceptionData(value) || (typeof value === 'string' && BYTES.test(value))) return []
  if (SHOWN_WITHOUT_PATH.test(key)) return [{ label: key, value, rank }]
  if (rank >= 0)
    return [{ label: path, value, rank: REQUEST_KEYS.test(root) ? RANKED_KEYS.length : rank }]
  if (!isObject(value) || depth === MAX_DEPTH || HIDDEN_KEYS.test(key)) return []
  return Object.entries(value).flatMap(([name, part]) =>
    rankedFieldsIn(root, `${path}.${name}`, part, depth + 1),
  )
}

const isEmpty = (value: unknown): boolean =>
  value === '' ||
  value === '<Buffer>' ||
  value === null ||
  value === undefined ||
  (typeof value === 'object' && Object.keys(value).length === 0)

/** Joins fields into at most `maxLines` lines, and counts those that do not fit. */
function packIntoLines(
  fields: Field[],
  maxLines: number,
  { palette, width }: FieldStyle,
): string[] {
  const lines: string[][] = []
  let remaining = fields.length
  let room = 0
  for (const { label, value, rank } of fields) {
    if (rank === Infinity) continue
    const name = `${truncateText(printable(label), MIN_VALUE_LENGTH)}:`
    const text = fullText(value)
    const length = name.length + 1 + text.length
    if (length > room && lines.length < maxLines + Number(rank <= LAST_RESPONSE_RANK)) {
      lines.push([])
      room = width - ROOM_FOR_COUNT
    }
    if (length > room && room - name.length < MIN_VALUE_LENGTH && lines.at(-1)?.length) continue
    lines.at(-1)?.push(`${palette.faint(name)} ${truncateText(text, room - name.length - 1)}`)
    room -= length + ', '.length
    remaining--
  }
  // Where no field is shown, the count is left out too.
  if (remaining > 0) lines.at(-1)?.push(palette.faint(`+${remaining} more`))
  return lines.map((parts) => parts.join(', '))
}

const fullText = (value: unknown): string => valueText(withErrorsAsText(value, 0))

function withErrorsAsText(value: unknown, depth: number): unknown {
  if (isExceptionData(value)) return `${value.type}: ${headlineOf(value.message)}`
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value
  if (Array.isArray(value)) return value.map((item) => withErrorsAsText(item, depth + 1))
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [key, withErrorsAsText(part, depth + 1)]),
  )
}
