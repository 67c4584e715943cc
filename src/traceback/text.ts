import { chainOf, type Link, type Relation } from './chain'
import type { Row } from './fold'
import { COLORS, NO_COLORS, type Palette } from './palette'
import { printable } from './printable'
import { rowLines, valueText } from './row-text'
import { rowsOf, siteRowsOf } from './rows'
import { SITE_LABELS, siteOf } from './site'
import type { ExceptionData, FormatOptions } from './types'

export { isExceptionData } from './chain'

interface Style {
  palette: Palette
  limit: number | undefined
}

const TRANSITIONS: Record<Relation, string> = {
  cause: 'The above exception was the direct cause of the following exception:',
  suppressed: 'During handling of the above exception, another exception occurred:',
}

const RULE_WIDTH = 40

/** An exception as Python would print it. It reads no file, and takes data of any shape. */
export function renderTraceback(data: ExceptionData, options: FormatOptions = {}): string {
  const style = { palette: options.colors ? COLORS : NO_COLORS, limit: options.limit }
  try {
    return chainLines(chainOf(data, options.chain), style).join('\n')
  } catch {
    // Not an object at all, or one with a getter that throws.
    return '[unreadable exception]'
  }
}

function chainLines(chain: Link[], style: Style): string[] {
  return chain.flatMap((link) => {
    const lines = linkLines(link, style)
    return link.leadsOn ? [...lines, '', TRANSITIONS[link.leadsOn], ''] : lines
  })
}

function linkLines(link: Link, style: Style): string[] {
  const { palette, limit } = style
  if ('marker' in link) return [palette.faint(printable(link.marker))]
  if ('value' in link) return [nonErrorLine(link.value, palette)]
  const site = siteOf(link.exception)
  return [
    ...sectionLines('Traceback', rowsOf(link.exception, limit), palette),
    // Next to the error, where the eye goes first, and where a cut from the top leaves it.
    ...(site ? sectionLines(SITE_LABELS[site.kind], siteRowsOf(site, limit), palette) : []),
    ...summaryLines(link.exception, palette),
    ...groupLines(link.members, style),
  ]
}

function sectionLines(title: string, rows: Row[], palette: Palette): string[] {
  if (rows.length === 0) return []
  const lines = rows.flatMap((row) => rowLines(row, palette))
  return [`${title} (most recent call last):`, ...lines.map((line) => `  ${line}`)]
}

function nonErrorLine(value: unknown, palette: Palette): string {
  return `${palette.error('Non-error value')}: ${valueText(value)}`
}

function summaryLines(exception: ExceptionData, palette: Palette): string[] {
  const { type, message, code, nonError, value } = exception
  // A copy of an error, as from JSON, reads better by its type and message than by its fields.
  if (nonError === true && typeof exception.stack !== 'string') {
    return [nonErrorLine('value' in exception ? value : message, palette)]
  }

  // A system error's message starts with its code already.
  const hasCode =
    (typeof code === 'string' || typeof code === 'number') &&
    !textOf(message).startsWith(`${code}:`)
  const title = printable(`${textOf(type) || 'Error'}${hasCode ? ` [${code}]` : ''}`)
  const [first, ...rest] = textOf(message).trimEnd().split(/\r?\n/).map(printable)
  return [
    palette.error(nonError === true ? `Non-error value ${title}` : title) +
      (first ? `: ${palette.strong(first)}` : ''),
    // Indented, a line of the message cannot pass for the start of a record.
    ...rest.map((line) => (line === '' ? '' : `    ${line}`)),
  ]
}

function textOf(value: unknown): string {
  if (value === undefined || value === null) return ''
  return typeof value === 'string' ? value : valueText(value)
}

function groupLines(members: Link[][], style: Style): string[] {
  if (members.length === 0) return []
  const { faint } = style.palette
  const rule = (label: string): string => `  ${faint(`+--${label}`.padEnd(RULE_WIDTH, '-'))}`
  const boxed = members.flatMap((member, index) => [
    rule(` ${index + 1} `),
    ...chainLines(member, style).map((line) => `  ${faint('|')} ${line}`.trimEnd()),
  ])
  return [...boxed, rule('')]
}
