import { isObject } from '../options/check'
import { isExceptionData, ownFieldsOf } from './chain'
import { headlineOf } from './message-text'
import type { Palette } from './palette'
import { printable } from './printable'
import { valueText } from './row-text'
import { soundFramesOf } from './rows'
import type { ExceptionData } from './types'

export interface FieldStyle {
  palette: Palette
  width: number
  /** The fields that are shown whole, whatever room they take. `*` stands for all. */
  always: string[]
}

interface Field {
  /** The field of the error that this one is, or is a part of. */
  root: string
  label: string
  value: unknown
  rank: number
}

const LIBRARY_LINES = 2
/** What the application puts on its own errors, it wants to see. */
const APPLICATION_LINES = 6
const MAKES_AN_ERROR = /\b(?:new|throw)\b|Error\(/
const MAX_DEPTH = 3
/** A value is not cut to less than this. It goes on the next line instead. */
const LEAST_VALUE_LENGTH = 40
const ROOM_FOR_COUNT = ', +99 more'.length

/** What says most about a failed request, query or process, in that order, at whatever depth. */
const TELLING = (
  'method url status statusCode httpStatusCode exitCode signal detail hint reason ' +
  'data body text stderr constraint table column sql query command'
).split(' ')
const SAME_AT_ANY_DEPTH = /^(?:method|url|status|statusCode|httpStatusCode)$/
/** What was sent says less than the answer. */
const SENT = /^(?:config|options|request|req)$/
/** What is about the library or the server's insides, and not about the failure. */
const INCIDENTAL =
  /^(?:errno|length|severity|file|line|routine|timings|headers|is[A-Z]\w*|_\w+|\.\.\.)$/

/** An error's most telling fields on a few lines, and the number of the others. */
export function fieldLines(exception: ExceptionData, style: FieldStyle): string[] {
  const { palette, always } = style
  const all = ownFieldsOf(exception)
  const isAsked = ([key]: [string, unknown]): boolean => always.includes(key) || always[0] === '*'
  const asked = all
    .filter(isAsked)
    .map(([key, value]) => `${palette.faint(`${printable(key)}:`)} ${wholeText(value)}`)

  const { message } = exception
  const newest = soundFramesOf(exception).at(-1)
  // Some libraries point the stack of their error at the line that called them.
  const isOwn = newest?.inApp === true && MAKES_AN_ERROR.test(newest.source ?? 'new')
  // A validator has its findings in a field as well.
  const isSaid = ([key]: [string, unknown]): boolean => key === 'issues' && message.startsWith('[')
  const rest = all.filter((entry) => !isAsked(entry) && !isSaid(entry))
  const fields = isOwn
    ? rest.map(([root, value]) => ({ root, label: root, value, rank: 0 }))
    : tellingFields(rest, message)
  return [...packed(fields, isOwn ? APPLICATION_LINES : LIBRARY_LINES, style), ...asked]
}

/** A library's fields by how much they say, without what is empty or has been said. */
function tellingFields(entries: [string, unknown][], message: string): Field[] {
  const fields = entries.flatMap(([root, value]) => {
    const parts = tellingParts(root, root, value, 1)
    const rank = INCIDENTAL.test(root) ? Infinity : TELLING.length + Number(isObject(value))
    return parts.length > 0 ? parts : [{ root, label: root, value, rank }]
  })
  const said = new Set<string>()
  const words = new Set(message.split(/\W+/))
  return fields
    .sort((one, other) => Math.sign(one.rank - other.rank) || 0)
    .filter(({ label, value, rank }) => {
      if (isEmpty(value)) return false
      const text = typeof value === 'string' ? value : wholeText(value)
      const isTelling = rank < TELLING.length
      const isRepeated = said.has(label) || (isTelling && said.has(text))
      said.add(label).add(text)
      const isInMessage =
        typeof value === 'string'
          ? text.length > 2 && message.includes(text)
          : !isTelling && words.has(text)
      return !isRepeated && !isInMessage
    })
}

function tellingParts(root: string, path: string, value: unknown, depth: number): Field[] {
  const key = path.slice(path.lastIndexOf('.') + 1)
  const rank = TELLING.indexOf(key)
  // An error in a field is shown as one.
  if (isExceptionData(value)) return []
  if (SAME_AT_ANY_DEPTH.test(key)) return [{ root, label: key, value, rank }]
  if (rank >= 0)
    return [{ root, label: path, value, rank: SENT.test(root) ? TELLING.length : rank }]
  if (!isObject(value) || depth === MAX_DEPTH || INCIDENTAL.test(key)) return []
  return Object.entries(value).flatMap(([name, part]) =>
    tellingParts(root, `${path}.${name}`, part, depth + 1),
  )
}

const isEmpty = (value: unknown): boolean =>
  value === '' ||
  value === null ||
  value === undefined ||
  (typeof value === 'object' && Object.keys(value).length === 0)

function packed(fields: Field[], most: number, { palette, width }: FieldStyle): string[] {
  const lines: string[][] = []
  const left = new Set(fields.map(({ root }) => root))
  let room = 0
  for (const { root, label, value, rank } of fields) {
    if (rank === Infinity) continue
    const name = `${clipped(printable(label), LEAST_VALUE_LENGTH)}:`
    const text = wholeText(value)
    const needs = name.length + 1 + text.length
    if (needs > room && lines.length < most) {
      lines.push([])
      room = width - ROOM_FOR_COUNT
    }
    if (needs > room && room - name.length < LEAST_VALUE_LENGTH && lines.at(-1)?.length) continue
    lines.at(-1)?.push(`${palette.faint(name)} ${clipped(text, room - name.length - 1)}`)
    room -= needs + ', '.length
    left.delete(root)
  }
  // A count alone would be a line that says nothing.
  if (left.size > 0) lines.at(-1)?.push(palette.faint(`+${left.size} more`))
  return lines.map((parts) => parts.join(', '))
}

/** At most `length` characters, and no half of one. */
export function clipped(text: string, length: number): string {
  if (text.length <= length) return text
  return `${text.slice(0, Math.max(length - 1, 0)).replace(/[\ud800-\udbff]$/, '')}…`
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
