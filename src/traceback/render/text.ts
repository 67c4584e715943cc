import { applyLimit } from '../extract/frames'
import { excerptOfLine } from '../source/source-text'
import type { ExceptionData, FormatOptions, Frame } from '../types'
import { chainOf, type Link, type Relation } from './chain'
import { fieldLines } from './field-text'
import { boundedMessage, readableMessage } from './message-text'
import { COLORS, NO_COLORS, type Palette } from './palette'
import { printable } from './printable'
import { libraryRowsText, rowLines, valueText } from './row-text'
import { foldShared, type Parent, type Row, rowsOf, siteRowsOf } from './rows'
import { SITE_LABELS, siteOf, validFramesOf } from './validate'

/** With these, a traceback fits a terminal, and shows the fields of its errors. */
export interface TerminalOptions {
  width: number
  /** Fields that are shown whole. `*` stands for all. */
  always: string[]
}

interface Style {
  palette: Palette
  limit: number | undefined
  terminal: TerminalOptions | undefined
}

const TRANSITIONS: Record<Relation, string> = {
  cause: 'The above exception was the direct cause of the following exception:',
  suppressed: 'During handling of the above exception, another exception occurred:',
}

const RULE_WIDTH = 40
const INDENT = '  '
const MIN_WIDTH = 60

/** Formats an exception as Python prints one. It reads no file, and accepts data of any shape. */
export function renderTraceback(
  data: ExceptionData,
  options: FormatOptions = {},
  terminal?: TerminalOptions,
): string {
  const style = { palette: options.colors ? COLORS : NO_COLORS, limit: options.limit, terminal }
  try {
    return chainLines(chainOf(data, options.chain), style).join('\n')
  } catch {
    // The data is not an object, or has a getter that throws.
    return '[unreadable exception]'
  }
}

function chainLines(chain: Link[], style: Style, enclosing?: Parent): string[] {
  return chain.flatMap((link, index) => {
    const next = chain[index + 1]
    const below: Parent[] = next ? [{ frames: shownFrames(next, style), where: 'below' }] : []
    const lines = linkLines(link, style, enclosing ? [enclosing, ...below] : below)
    return link.relation
      ? [...lines, '', style.palette.faint(TRANSITIONS[link.relation]), '']
      : lines
  })
}

function shownFrames(link: Link, { limit }: Style): Frame[] {
  if (!('exception' in link)) return []
  const frames = applyLimit(validFramesOf(link.exception), limit)
  const site = limit === undefined ? siteOf(link.exception) : undefined
  return [...frames, ...(site?.frames ?? [])]
}

function linkLines(link: Link, style: Style, parents: Parent[]): string[] {
  const { palette, limit, terminal } = style
  if ('marker' in link) return [palette.faint(printable(link.marker))]
  if ('value' in link) return [nonErrorLine(link.value, palette)]
  const { exception } = link
  const site = siteOf(exception)
  const siteRows = site ? siteRowsOf(site, limit) : []
  const newSiteRows = parents.reduce(foldShared, siteRows)
  // The line in which a library creates its error only repeats the message, so it is folded when
  // the traceback has a more useful line.
  const hasBetterLine =
    parents.length > 0 || site !== undefined || validFramesOf(exception).some(isInApp)
  // A frame of Node's internals has no source to show.
  const endsInNode = validFramesOf(exception).at(-1)?.file?.startsWith('node:') === true
  const foldsLast =
    terminal !== undefined && (endsInNode || (hasBetterLine && !isEngineError(exception)))
  const shownMessage = messageOf(exception, terminal)
  const fields = terminal
    ? fieldLines(exception, {
        ...terminal,
        palette,
        shownMessage,
        width: terminal.width - INDENT.length,
      })
    : []
  return [
    ...sectionLines('Traceback', rowsOf(exception, limit, { parents, foldsLast }), style),
    // The site goes next to the message, which is read first and survives a cut from the top.
    ...(site && newSiteRows.some(({ kind }) => kind === 'frame')
      ? sectionLines(SITE_LABELS[site.kind], newSiteRows, style)
      : []),
    ...summaryLines(exception, shownMessage, palette),
    ...fields.map((line) => INDENT + line),
    ...boxLines(link, style),
  ]
}

const isInApp = ({ inApp }: Frame): boolean => inApp === true

/**
 * An error that the engine threw inside a library is a bug in that line, which is worth showing.
 */
const isEngineError = ({ type, code }: ExceptionData): boolean =>
  code === undefined && /^(?:Type|Reference|Range|Syntax)Error$/.test(textOf(type))

function sectionLines(title: string, rows: Row[], { palette, terminal }: Style): string[] {
  if (rows.length === 0) return []
  if (terminal && rows.every(isFolded)) {
    return [palette.faint(`${title}: ${libraryRowsText(rows)}`)]
  }
  const room = (terminal?.width ?? Infinity) - 2 * INDENT.length
  const lines = rows.flatMap((row, index) => {
    if (!terminal || !isFolded(row)) return rowLines(fitToWidth(row, room), palette)
    if (isFolded(rows[index - 1])) return []
    let end = index
    while (isFolded(rows[end])) end++
    return [palette.faint(`... ${libraryRowsText(rows.slice(index, end))}`)]
  })
  return [`${title} (most recent call last):`, ...lines.map((line) => INDENT + line)]
}

const isFolded = (row: Row | undefined): boolean =>
  row?.kind === 'library' || row?.kind === 'omitted'

/**
 * Cuts a source line to `room` characters: if it wrapped, its caret would point at the wrong place.
 */
function fitToWidth(row: Row, room: number): Row {
  if (row.kind !== 'frame') return row
  const { source = '', sourceColumn } = row.frame
  if (source.length <= room) return row
  return { kind: 'frame', frame: { ...row.frame, ...excerptOfLine(source, sourceColumn, room) } }
}

function nonErrorLine(value: unknown, palette: Palette): string {
  return `${palette.error('Non-error value')}: ${valueText(value)}`
}

function messageOf({ message }: ExceptionData, terminal: TerminalOptions | undefined): string {
  const text = readableMessage(textOf(message))
    .replace(/^[\r\n]+/, '')
    .trimEnd()
  const isWhole = !terminal || terminal.always.some((key) => key === '*' || key === 'message')
  return isWhole ? text : boundedMessage(text, terminal.width)
}

function summaryLines(exception: ExceptionData, shownMessage: string, palette: Palette): string[] {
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
  const [first, ...rest] = shownMessage.split(/\r?\n/).map(printable)
  return [
    palette.error(nonError === true ? `Non-error value ${title}` : title) +
      (first ? `: ${palette.strong(first)}` : ''),
    // Later lines are indented, so that none can be mistaken for the start of a record.
    ...rest.map((line) => (line === '' ? '' : `    ${line}`)),
  ]
}

function textOf(value: unknown): string {
  if (value === undefined || value === null) return ''
  return typeof value === 'string' ? value : valueText(value)
}

/** Draws a box for each member of a group, by number, and for each error in a field, by key. */
function boxLines(link: Extract<Link, { nested: unknown }>, style: Style): string[] {
  const boxes = [
    ...link.members.map((chain, index) => ({ labels: [String(index + 1)], chain })),
    ...link.nested,
  ]
  if (boxes.length === 0) return []
  const { palette, terminal } = style
  const edge = `${INDENT}${palette.faint('|')} `
  const rule = (label: string): string =>
    INDENT + palette.faint(`+--${label}`.padEnd(RULE_WIDTH, '-'))
  const narrower = terminal && { ...terminal, width: Math.max(terminal.width - 4, MIN_WIDTH) }
  // The members of a group often fail in one place, which only the first of them then shows.
  let frames = shownFrames(link, style)
  const boxed = boxes.flatMap(({ labels, chain }, index) => {
    const lines = chainLines(chain, { ...style, terminal: narrower }, { frames, where: 'above' })
    if (index === 0) frames = frames.concat(chain.flatMap((member) => shownFrames(member, style)))
    const title = rule(` ${printable(labels.join(', '))} `)
    return [title, ...lines.map((line) => (edge + line).trimEnd())]
  })
  return [...boxed, rule('')]
}
