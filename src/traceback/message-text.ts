import { isObject } from '../options/check'

const MAX_FIELDS_NAMED = 12
/** Where one finding ends, in a list that `JSON.stringify` has indented by two. */
const END_OF_FINDING = '\n  }'

/** Node's assertions and some libraries colour their messages when they see a terminal. */
// eslint-disable-next-line no-control-regex
const COLOR = /\x1b\[[\d;]{0,20}m/g

interface Finding {
  path: unknown[]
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

  const lines = findings.map((finding) => `${fieldOf(finding)}: ${finding.message}`)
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

function findingsIn(json: string): Finding[] {
  try {
    const list = JSON.parse(json) as unknown[]
    return list.every(isFinding) ? list : []
  } catch {
    return []
  }
}

const isFinding = (item: unknown): item is Finding =>
  isObject(item) && Array.isArray(item.path) && typeof item.message === 'string'

const fieldOf = ({ path }: Finding): string =>
  path.map((step) => (typeof step === 'string' ? step : JSON.stringify(step))).join('.') || 'input'
