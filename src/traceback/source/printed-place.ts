import { copyString } from '../cache'
import { locate, type Reading } from './locate'
import { parsePlace } from '../parse/place'
import { preambleOf } from '../parse/preamble'
import type { SourceReader } from './source-reader'
import { excerptOfLine } from './source-text'
import type { Frame } from '../types'

interface PrintedPlace {
  frame: Frame
  isSyntaxError: boolean
}

/** The place that Node prints above a stack. */
export function printedPlace(header: string, width: number): PrintedPlace | undefined {
  const preamble = preambleOf(header)
  if (!preamble) return undefined
  const { location, source, column, end } = preamble
  const frame: Frame = parsePlace(copyString(location))
  if (column !== undefined) frame.column = column
  return {
    frame: { ...frame, ...excerptOfLine(source, column, width) },
    isSyntaxError: header.startsWith('SyntaxError', end),
  }
}

/** Code that did not compile has no frame of its own, and a `vm` script has no file to read. */
export function withPrintedPlace(
  frames: Frame[],
  printed: PrintedPlace,
  reading: Reading,
  reader: SourceReader,
): Frame[] {
  const { source, sourceColumn, ...place } = printed.frame
  const newest = frames.at(-1)
  const isNewest = newest !== undefined && newest.file === place.file && newest.line === place.line
  if (!isNewest && !printed.isSyntaxError) return frames

  const frame = isNewest ? { ...newest } : locate({ ...place }, false, reading, reader).frame
  if (reading.source && source !== undefined && frame.file === place.file) {
    frame.source ??= source
    if (sourceColumn !== undefined && frame.column === place.column) {
      frame.sourceColumn ??= sourceColumn
    }
  }
  return [...(isNewest ? frames.slice(0, -1) : frames), frame]
}
