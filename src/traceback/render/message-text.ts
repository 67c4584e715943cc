import { isObject } from '../../options/check'

const MAX_FIELDS_NAMED = 12
/** Up to here a message stays whole, as the diff of an assertion should. */
const MAX_LINES = 16
const FIRST_LINES = 6
const LAST_LINES = 4
/** Where one finding ends, in a list that `JSON.stringify` has indented by two. */
const END_OF_FINDING = '\n  }'

/** Node's assertions and some libraries colour their messages when they see a terminal. */
// eslint-disable-next-line no-control-regex
const COLOR = /\x1b\[[\d;]{0,20}m/g

/** What a validator has to say about one field. */
export interface Finding {
  path?: unknown
  instancePath?: unknown
  message: string
}

/**
 * A message for people. A validator's findings in JSON become a line that names the fields, and
 * then a line for each. Any other message only loses its colours.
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

/** Of a validator's findings, only the line that names the fields. Any other message stays whole. */
export function briefMessage(message: string): string {
  const readable = readableMessage(message)
  return readable === message.replace(COLOR, '') ? readable : readable.split('\n', 1)[0]!
}

/** The first line of a message that has words in it, with a mark if more follows. */
export function headlineOf(message: string): string {
  const text = briefMessage(message).trim()
  const end = text.search(/\r?\n/)
  return end < 0 ? text : `${text.slice(0, end)} …`
}

/** The start and the end of a long message, and of each long line. The reason is often last. */
export function boundedMessage(message: string, width: number): string {
  const lines = message.split(/\r?\n/)
  const hidden = lines.length - FIRST_LINES - LAST_LINES
  if (lines.length > MAX_LINES) lines.splice(FIRST_LINES, hidden, `... ${hidden} more lines`)
  return lines
    .map((line) => {
      if (line.length <= 3 * width) return line
      const end = line.slice(-Math.floor(width * 0.75)).replace(/^[\udc00-\udfff]/, '')
      const start = truncateText(line, width).slice(0, -1)
      return `${start} ... ${line.length - start.length - end.length} more characters ... ${end}`
    })
    .join('\n')
}

/** At most `length` characters, and no half of one. */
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

/** A path is a list of keys, a list of steps that have a key, a JSON pointer, or a name. */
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
