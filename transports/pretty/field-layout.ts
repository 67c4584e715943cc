// How the values of a record's fields are laid out under its headline.
import { isObject } from '../../src/options/check'
import { LEVELS } from '../../src/output/levels'

const INDENT = '  '

/**
 * Formats JSON with each value on one line if it fits: in `room` for the first line, else in
 * `width`.
 */
export function jsonLayout(value: unknown, room: number, width = room): string {
  const line = onOneLine(value, room)
  if (line !== undefined) return line
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)

  const inner = width - INDENT.length
  const parts = labelledParts(value).map(
    ([label, part]) => label + jsonLayout(part, inner - label.length, inner),
  )
  const isFlatList = Array.isArray(value) && value.every((item) => typeof item !== 'object')
  const body = (isFlatList ? wrapItems(parts, inner) : parts).join(',\n')
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${open}\n${INDENT}${body.replaceAll('\n', `\n${INDENT}`)}\n${close}`
}

function onOneLine(value: unknown, room: number): string | undefined {
  if (typeof value !== 'object' || value === null) {
    const text = JSON.stringify(value) ?? 'null'
    return text.length <= room ? text : undefined
  }
  let line = ''
  for (const [label, part] of labelledParts(value)) {
    line += (line && ', ') + label
    const text = onOneLine(part, room - line.length - '{}'.length)
    if (text === undefined) return undefined
    line += text
  }
  return Array.isArray(value) ? `[${line}]` : `{${line}}`
}

const labelledParts = (value: object): [label: string, part: unknown][] =>
  Array.isArray(value)
    ? value.map((item) => ['', item])
    : Object.entries(value).map(([key, part]) => [`${JSON.stringify(key)}: `, part])

/** Joins items into lines, with as many on each line as fit. */
function wrapItems(items: string[], width: number): string[] {
  const lines: string[] = []
  for (const item of items) {
    const longer = `${lines.at(-1)}, ${item}`
    if (lines.length > 0 && longer.length < width) lines[lines.length - 1] = longer
    else lines.push(item)
  }
  return lines
}

const MIB = 1024 * 1024

/**
 * Formatters for two of lastword's fields, which as JSON would push the traceback off the screen.
 */
export const COMPACT_FIELDS = { runtime: formatRuntime, breadcrumbs: formatBreadcrumbs }

const indentedJson = (value: unknown): string => JSON.stringify(value, null, 2)

function formatRuntime(value: unknown): string {
  if (!isObject(value) || typeof value.node !== 'string' || !Array.isArray(value.argv))
    return indentedJson(value)
  const { node, platform, argv, uptime, memory } = value
  const rss =
    isObject(memory) && typeof memory.rss === 'number'
      ? `, ${Math.round(memory.rss / MIB)} MiB`
      : ''
  return `Node ${node} on ${asText(platform)}, up ${asText(uptime)} s${rss}: ${argv.slice(1).map(asText).join(' ')}`
}

function formatBreadcrumbs(value: unknown): string {
  if (!Array.isArray(value)) return indentedJson(value)
  return value
    .map((crumb) => `\n  ${isObject(crumb) ? formatBreadcrumb(crumb) : asText(crumb)}`)
    .join('')
}

function formatBreadcrumb({ level, time: _time, msg, ...fields }: Record<string, unknown>): string {
  const label = Object.entries(LEVELS).find(([, number]) => number === level)?.[0] ?? asText(level)
  const rest = Object.keys(fields).length > 0 ? JSON.stringify(fields) : ''
  return [`${label.toUpperCase()}:`, asText(msg), rest].filter(Boolean).join(' ')
}

const asText = (value: unknown): string =>
  typeof value === 'string' ? value : (JSON.stringify(value) ?? '')
