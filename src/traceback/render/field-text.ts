import { isObject } from '../../options/check'
import { isExceptionData, ownFieldsOf } from './chain'
import { truncateText, findingText, headlineOf, isFinding, readableMessage } from './message-text'
import type { Palette } from './palette'
import { printable } from './printable'
import { valueText } from './row-text'
import { validFramesOf } from './validate'
import type { ExceptionData } from '../types'

export interface FieldStyle {
  palette: Palette
  width: number
  /** The fields that are shown whole, whatever room they take. `*` stands for all. */
  always: string[]
  /** As much of the error's message as is shown. */
  shownMessage: string
}

interface Field {
  label: string
  value: unknown
  rank: number
}

const LIBRARY_LINES = 2
/** What the application puts on its own errors, it wants to see. */
const APPLICATION_LINES = 6
const MAKES_AN_ERROR = /\b(?:new|throw)\b|Error\(/
const MAX_DEPTH = 3
const MAX_FINDINGS = 5
/** A value is not cut to less than this. It goes on the next line instead. */
const LEAST_VALUE_LENGTH = 40
const ROOM_FOR_COUNT = ', +99 more'.length

/** What says most about a failed request, query or process, in that order, at whatever depth. */
const TELLING = (
  'method url status statusCode httpStatusCode exitCode signal detail hint reason ' +
  'data body text stderr constraint table column sql query command'
).split(' ')
/** The fields up to this one give the answer, and get a further line if a long URL took theirs. */
const LAST_OF_ANSWER = TELLING.indexOf('stderr')
const SAME_AT_ANY_DEPTH = /^(?:method|url|status|statusCode|httpStatusCode)$/
/** What was sent says less than the answer. */
const SENT = /^(?:config|options|request|req)$/
/** What is about the library or the server's insides, and not about the failure. */
const INCIDENTAL =
  /^(?:errno|pid|stdio|length|severity\w*|schema\w*|file|line|routine|timings|headers|is[A-Z]\w*|_\w+|\.\.\.)$/
/** Bytes are not decoded here, because masking has not seen them as text. */
const BYTES = /<Buffer[ >]/
const CUT_MARK = /\[cut: (\d+) more \w+\]$/

/** An error's most telling fields on a few lines, and the number of the others. */
export function fieldLines(exception: ExceptionData, style: FieldStyle): string[] {
  const { palette, always } = style
  const all = ownFieldsOf(exception)
  const isAsked = ([key]: [string, unknown]): boolean => always.includes(key) || always[0] === '*'
  const asked = all
    .filter(isAsked)
    .map(([key, value]) => `${palette.faint(`${printable(key)}:`)} ${wholeText(value)}`)

  const newest = validFramesOf(exception).at(-1)
  // Some libraries point the stack of their error at the line that called them.
  const isOwn = newest?.inApp === true && MAKES_AN_ERROR.test(newest.source ?? 'new')
  const unasked = all.filter((entry) => !isAsked(entry))
  const findings = unasked.flatMap(([, value]) =>
    holdsFindings(value) ? findingLines(value, exception, style) : [],
  )
  const rest = unasked.filter(([, value]) => !holdsFindings(value))
  const fields = isOwn
    ? rest.map(([label, value]) => ({ label, value, rank: TELLING.length }))
    : tellingFields(rest, exception, style.shownMessage)
  const most = isOwn ? APPLICATION_LINES : LIBRARY_LINES
  return [...findings, ...packed(fields, most, style), ...asked]
}

const holdsFindings = (value: unknown): value is unknown[] =>
  Array.isArray(value) && value.some((item) => isFinding(item) && !isExceptionData(item))

/** A line for each of a validator's first findings, unless the message has field and reason. */
function findingLines(list: unknown[], { message }: ExceptionData, style: FieldStyle): string[] {
  const cut = CUT_MARK.exec(String(list.findLast((item) => typeof item === 'string')))
  const said = new Set(wordsOf(readableMessage(message)))
  const texts = (cut ? list.slice(0, -1) : list)
    .map((item) => (isFinding(item) ? findingText(item) : reasonText(item)))
    .filter((text) => !wordsOf(text).every((word) => said.has(word)))
  const lines = texts
    .slice(0, MAX_FINDINGS)
    .map((text) => truncateText(printable(text), style.width))
  const others = texts.length - lines.length + Number(cut?.[1] ?? 0)
  return others > 0 ? [...lines, style.palette.faint(`... ${others} more findings`)] : lines
}

const reasonText = (item: unknown): string =>
  isObject(item) && typeof item.message === 'string' ? item.message : wholeText(item)

const wordsOf = (text: string): string[] => text.split(/[\s"'`.,:;=()[\]{}]+/).filter(Boolean)

/** A library's fields by how much they say, without what is empty or has been said. */
function tellingFields(
  entries: [string, unknown][],
  exception: ExceptionData,
  shown: string,
): Field[] {
  const { type, message } = exception
  const fields = entries.flatMap(([root, value]) => {
    const parts = tellingParts(root, root, value, 1)
    const isIncidental = INCIDENTAL.test(root) || value === false || BYTES.test(wholeText(value))
    const rank = isIncidental ? Infinity : TELLING.length + Number(isObject(value))
    return parts.length > 0 ? parts : [{ label: root, value, rank }]
  })
  const said = new Set<string>()
  const words = new Set(message.split(/\W+/))
  // A flag such as `ajv: true` only names the library or the kind of error.
  const kind =
    `${type} ${headlineOf(message)} ${validFramesOf(exception).at(-1)?.file}`.toLowerCase()
  return fields
    .sort((one, other) => Math.sign(one.rank - other.rank) || 0)
    .filter(({ label, value, rank }) => {
      if (isEmpty(value)) return false
      if (value === true) return !kind.includes(label.toLowerCase())
      const text = typeof value === 'string' ? value.replace(CUT_MARK, '') : wholeText(value)
      const isTelling = rank < TELLING.length
      const isRepeated = said.has(label) || (isTelling && said.has(text))
      said.add(label).add(text)
      // The table `users` is not named by the constraint `users_pkey`.
      const isNamed = /\W/.test(text) || words.has(text)
      const isInMessage =
        typeof value === 'string'
          ? text.length > 2 && isNamed && (isTelling ? shown : message).includes(text)
          : !isTelling && words.has(text)
      return !isRepeated && !isInMessage
    })
}

function tellingParts(root: string, path: string, value: unknown, depth: number): Field[] {
  const key = path.slice(path.lastIndexOf('.') + 1)
  const rank = TELLING.indexOf(key.replace(/^_|_name$/, ''))
  // An error in a field is shown as one.
  if (isExceptionData(value) || (typeof value === 'string' && BYTES.test(value))) return []
  if (SAME_AT_ANY_DEPTH.test(key)) return [{ label: key, value, rank }]
  if (rank >= 0) return [{ label: path, value, rank: SENT.test(root) ? TELLING.length : rank }]
  if (!isObject(value) || depth === MAX_DEPTH || INCIDENTAL.test(key)) return []
  return Object.entries(value).flatMap(([name, part]) =>
    tellingParts(root, `${path}.${name}`, part, depth + 1),
  )
}

const isEmpty = (value: unknown): boolean =>
  value === '' ||
  value === '<Buffer>' ||
  value === null ||
  value === undefined ||
  (typeof value === 'object' && Object.keys(value).length === 0)

function packed(fields: Field[], most: number, { palette, width }: FieldStyle): string[] {
  const lines: string[][] = []
  let left = fields.length
  let room = 0
  for (const { label, value, rank } of fields) {
    if (rank === Infinity) continue
    const name = `${truncateText(printable(label), LEAST_VALUE_LENGTH)}:`
    const text = wholeText(value)
    const needs = name.length + 1 + text.length
    if (needs > room && lines.length < most + Number(rank <= LAST_OF_ANSWER)) {
      lines.push([])
      room = width - ROOM_FOR_COUNT
    }
    if (needs > room && room - name.length < LEAST_VALUE_LENGTH && lines.at(-1)?.length) continue
    lines.at(-1)?.push(`${palette.faint(name)} ${truncateText(text, room - name.length - 1)}`)
    room -= needs + ', '.length
    left--
  }
  // A count alone would be a line that says nothing.
  if (left > 0) lines.at(-1)?.push(palette.faint(`+${left} more`))
  return lines.map((parts) => parts.join(', '))
}

const wholeText = (value: unknown): string => valueText(withErrorsAsText(value, 0))

function withErrorsAsText(value: unknown, depth: number): unknown {
  if (isExceptionData(value)) return `${value.type}: ${headlineOf(value.message)}`
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value
  if (Array.isArray(value)) return value.map((item) => withErrorsAsText(item, depth + 1))
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [key, withErrorsAsText(part, depth + 1)]),
  )
}
