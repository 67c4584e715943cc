import { isObject } from '../../options/check'

const MAX_FIELDS_NAMED = 12
/** A message of up to this many lines is shown whole, as the diff of an assertion should be. */
const MAX_LINES = 16
const HEAD_LINES = 6
const TAIL_LINES = 4
/** Where one finding ends, in a list that `JSON.stringify` has indented by two. */
const END_OF_FINDING = '\n  }'

/** Node's assertions and some libraries colour their messages when they see a terminal. */
// eslint-disable-next-line no-control-regex
const COLOR = /\x1b\[[\d;]{0,20}m/g

/** What a validator such as zod or Ajv reports about one field. */
export interface Finding {
  path?: unknown
  instancePath?: unknown
  message: string
}

/**
 * Removes the colours from a message. A validator's findings as JSON become a line that names the
 * fields, and then a line for each finding.
 */
export function readableMessage(message: string): string {
  const end = message.lastIndexOf(END_OF_FINDING) + END_OF_FINDING.length
  const findings = message.startsWith('[\n  {') ? findingsIn(`${message.slice(0, end)}]`) : []
  if (findings.length === 0) return message.replace(COLOR, '')

  const lines = findings.map(findingText)
  // The record has cut the list short.
  if (message.slice(end).trim() !== ']') lines.push('…')
  if (lines.length === 1) return lines[0]!
  const fields = [...new Set(findings.map(fieldOf))]
  const others = fields.length - MAX_FIELDS_NAMED
  const named = fields.slice(0, MAX_FIELDS_NAMED).join(', ')
  return [`invalid ${named}${others > 0 ? ` and ${others} more` : ''}`, ...lines].join('\n')
}

/** Like `readableMessage`, but of a validator's findings it keeps only the first line. */
export function briefMessage(message: string): string {
  const readable = readableMessage(message)
  return readable === message.replace(COLOR, '') ? readable : readable.split('\n', 1)[0]!
}

/** Returns the first line of a message that is not blank, with an ellipsis if more follows. */
export function headlineOf(message: string): string {
  const text = briefMessage(message).trim()
  const end = text.search(/\r?\n/)
  return end < 0 ? text : `${text.slice(0, end)} …`
}

/** Cuts the middle out of a long message and of each long line. The end often has the reason. */
export function boundedMessage(message: string, width: number): string {
  const lines = message.split(/\r?\n/)
  const hidden = lines.length - HEAD_LINES - TAIL_LINES
  if (lines.length > MAX_LINES) lines.splice(HEAD_LINES, hidden, `... ${hidden} more lines`)
  return lines
    .map((line) => {
      if (line.length <= 3 * width) return line
      const end = line.slice(-Math.floor(width * 0.75)).replace(/^[\udc00-\udfff]/, '')
      const start = truncateText(line, width).slice(0, -1)
      return `${start} ... ${line.length - start.length - end.length} more characters ... ${end}`
    })
    .join('\n')
}

/** Cuts text to `length` characters with an ellipsis, and never inside a surrogate pair. */
export function truncateText(text: string, length: number): string {
  if (text.length <= length) return text
  return `${text.slice(0, Math.max(length - 1, 0)).replace(/[\ud800-\udbff]$/, '')}…`
}

function findingsIn(json: string): Finding[] {
  try {
    const list = JSON.parse(json) as unknown[]
    return list.every(isFinding) ? list : []
  } catch {
    return []
  }
}

export const isFinding = (item: unknown): item is Finding =>
  isObject(item) &&
  typeof item.message === 'string' &&
  (Array.isArray(item.path) || typeof (item.instancePath ?? item.path) === 'string')

export const findingText = (finding: Finding): string => `${fieldOf(finding)}: ${finding.message}`

/**
 * Names a finding's field. Its path may be a list of keys or of `{ key }`, a JSON pointer, or a
 * name.
 */
function fieldOf({ path, instancePath }: Finding): string {
  const steps: unknown[] = Array.isArray(path)
    ? path
    : String(instancePath ?? path)
        .replace(/^\//, '')
        .split('/')
  const keys = steps.map((step) => (isObject(step) && 'key' in step ? step.key : step))
  return (
    keys.map((key) => (typeof key === 'string' ? key : JSON.stringify(key))).join('.') || 'input'
  )
}
