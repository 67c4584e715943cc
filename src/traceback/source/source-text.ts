import { bytesOf, copyString } from '../cache'
import type { Frame } from '../types'

export type Excerpt = Pick<Frame, 'source' | 'sourceColumn' | 'sourceIndent' | 'before' | 'after'>

/** Bounds the index of line starts, for a file that has little but line breaks. */
export const MAX_SOURCE_LINES = 2_000_000

const BYTE_ORDER_MARK = '\ufeff'
const ELLIPSIS = '…'

/** The text of one source file, with its lines numbered as V8 numbers them. */
export class SourceText {
  readonly text: string
  readonly hasByteOrderMark: boolean
  readonly #lineStarts: Uint32Array

  constructor(text: string) {
    this.text = text
    this.hasByteOrderMark = text.startsWith(BYTE_ORDER_MARK)
    const starts = [this.hasByteOrderMark ? 1 : 0]
    const lineBreak = /\r\n?|[\n\u2028\u2029]/g
    while (starts.length < MAX_SOURCE_LINES && lineBreak.test(text))
      starts.push(lineBreak.lastIndex)
    if (starts.length < MAX_SOURCE_LINES && starts.at(-1) !== text.length) starts.push(text.length)
    this.#lineStarts = Uint32Array.from(starts)
  }

  get bytes(): number {
    return bytesOf(this.text) + this.#lineStarts.byteLength
  }

  /** Returns a line, counted from 1, without trailing white space. */
  line(number: number): string | undefined {
    const start = this.#lineStarts[number - 1]
    const end = this.#lineStarts[number]
    if (start === undefined || end === undefined) return undefined
    return this.text.slice(start, end).trimEnd()
  }

  /** Whether a token starts here, as one does at every place that V8 reports. */
  hasTokenAt(line: number, column = 1): boolean {
    const text = this.line(line) ?? ''
    const pair = (text[column - 2] ?? ' ') + (text[column - 1] ?? ' ')
    return column === 1 ? text !== '' : !/\s$|\w\w/.test(pair)
  }

  /**
   * Returns a line and `context` lines on each side, without the indentation that they all share.
   */
  excerpt(line: number, column: number | undefined, context: number, width: number): Excerpt {
    const text = this.line(line)
    if (!text) return {}
    const excerpt = excerptOfLine(text, column, width)
    if (context === 0) return excerpt

    const lines = (first: number, last: number): string[] =>
      Array.from({ length: last - first + 1 }, (_, index) => this.line(first + index) ?? '')
    const before = lines(Math.max(1, line - context), line - 1)
    const after = lines(line + 1, Math.min(this.#lineStarts.length - 1, line + context))
    const shared = [...before, ...after].reduce(
      (least, neighbour) => (neighbour ? Math.min(least, indentOf(neighbour)) : least),
      indentOf(text),
    )
    const shorten = (neighbour: string): string => cutAround(neighbour.slice(shared), 0, width).text
    const indent = text.slice(shared, indentOf(text)).replaceAll('\t', '  ').length
    if (indent > 0) excerpt.sourceIndent = Math.min(indent, width)
    excerpt.before = before.map(shorten)
    excerpt.after = after.map(shorten)
    return excerpt
  }
}

/** One line without its indentation, cut to `width` characters around the column. */
export function excerptOfLine(line: string, column: number | undefined, width: number): Excerpt {
  const code = line.trim()
  if (code === '') return {}
  const offset = column === undefined ? -1 : column - 1 - indentOf(line)
  const isOnCode = offset >= 0 && offset < code.length
  const { text, start } = cutAround(code, isOnCode ? offset : 0, width)
  return isOnCode ? { source: text, sourceColumn: offset - start + 1 } : { source: text }
}

const indentOf = (line: string): number => line.length - line.trimStart().length

function cutAround(line: string, offset: number, width: number): { text: string; start: number } {
  const start = Math.max(0, Math.min(offset - Math.floor(width / 2), line.length - width))
  let text = line.slice(start, start + width)
  if (start > 0) text = ELLIPSIS + text.slice(1)
  if (start + width < line.length) text = text.slice(0, -1) + ELLIPSIS
  return { text: copyString(text), start }
}
