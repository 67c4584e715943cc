import path from 'node:path'
import { inspect } from 'node:util'
import type { Frame } from '../types'
import { NO_COLORS, type Palette } from './palette'
import { printable } from './printable'
import type { Row } from './rows'

const MAX_PACKAGES_NAMED = 4
const VALUE_STYLE = { depth: 3, breakLength: Infinity, compact: true, maxStringLength: 1000 }

/** The lines of one row of a traceback, not yet indented. */
export function rowLines(row: Row, palette: Palette): string[] {
  switch (row.kind) {
    case 'frame':
      // Library frames are dimmed, so that the application's stand out.
      return row.frame.inApp === false
        ? frameLines(row.frame, NO_COLORS).map(palette.faint)
        : frameLines(row.frame, palette)
    case 'library':
      return [
        palette.faint(
          `... ${pluralize(row.frames.length, 'frame')} in ${packageList(row.packages)}`,
        ),
      ]
    case 'shared':
      return [
        palette.faint(`... ${pluralize(row.count, 'frame')} as in the exception ${row.where}`),
      ]
    case 'omitted':
      return [palette.faint(`... ${pluralize(row.count, 'frame')} omitted`)]
    case 'repeat': {
      const cycle = row.length === 1 ? 'frame' : `${row.length} frames`
      return [palette.faint(`[Previous ${cycle} repeated ${row.times} more times]`)]
    }
  }
}

/** Sums up library rows and omitted rows in one phrase: "9 frames in node, pg, 2 omitted". */
export function libraryRowsText(rows: Row[]): string {
  const libraries = rows.filter((row) => row.kind === 'library')
  const omitted = rows.reduce((sum, row) => sum + (row.kind === 'omitted' ? row.count : 0), 0)
  if (libraries.length === 0) return `${pluralize(omitted, 'frame')} omitted`
  const frames = pluralize(libraries.flatMap((row) => row.frames).length, 'frame')
  const packages = packageList([...new Set(libraries.flatMap((row) => row.packages))])
  return `${frames} in ${packages}${omitted > 0 ? `, ${omitted} omitted` : ''}`
}

/** Formats any value on one line, with control characters escaped. */
export const valueText = (value: unknown): string => printable(inspect(value, VALUE_STYLE))

const pluralize = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`

function packageList(packages: string[]): string {
  const names = packages.slice(0, MAX_PACKAGES_NAMED).map(printable).join(', ')
  const others = packages.length - MAX_PACKAGES_NAMED
  return others > 0 ? `${names} and ${pluralize(others, 'other')}` : names
}

function frameLines(frame: Frame, palette: Palette): string[] {
  const name = `${frame.async ? 'async ' : ''}${printable(frame.function ?? '<anonymous>')}`
  const locals = Object.entries(frame.locals ?? {}).map(
    ([variable, value]) => `${palette.name(printable(variable))} = ${valueText(value)}`,
  )
  return [
    `File "${palette.place(printable(placeText(frame)))}", in ${palette.name(name)}`,
    ...[...sourceLines(frame, palette), ...locals].map((line) => `  ${line}`.trimEnd()),
  ]
}

/** Formats a frame as "file:line:column", which terminals and editors turn into a link. */
export function placeText({ file, line, column }: Frame): string {
  const position = line === undefined ? '' : `:${line}${column === undefined ? '' : `:${column}`}`
  return (file === undefined ? '<anonymous>' : fromWorkingFolder(file)) + position
}

function fromWorkingFolder(file: string): string {
  try {
    const folder = process.cwd() + path.sep
    return file.startsWith(folder) ? file.slice(folder.length) : file
  } catch {
    // The working folder has been removed.
    return file
  }
}

function sourceLines(frame: Frame, palette: Palette): string[] {
  const { source, sourceColumn, sourceIndent = 0, line, before = [], after = [] } = frame
  if (source === undefined) return []
  const isNumbered = line !== undefined && before.length + after.length > 0
  const digits = String((line ?? 0) + after.length).length
  const gutter = (offset?: number): string => {
    if (!isNumbered) return ''
    return `${(offset === undefined ? '' : String(line + offset)).padStart(digits)} | `
  }
  const context = (code: string, offset: number): string =>
    palette.faint((gutter(offset) + codeText(code)).trimEnd())

  const lines = before.map((code, index) => context(code, index - before.length))
  lines.push(gutter(0) + ' '.repeat(sourceIndent) + palette.strong(codeText(source)))
  if (sourceColumn !== undefined && sourceColumn <= source.length) {
    const indent = ' '.repeat(sourceIndent + widthOf(codeText(source.slice(0, sourceColumn - 1))))
    lines.push(gutter() + indent + palette.error('^'))
  }
  return lines.concat(after.map((code, index) => context(code, index + 1)))
}

export const codeText = (code: string): string => printable(code.replaceAll('\t', '  '))

/** How many cells of a terminal the text takes. */
function widthOf(text: string): number {
  // Defined here, because at the top of the module every start would load Unicode's tables.
  const zeroWidth = /[\p{Mark}\p{Format}]/gu
  const doubleWidth =
    /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}]/gu
  return [...text.replace(zeroWidth, '').replace(doubleWidth, '  ')].length
}
