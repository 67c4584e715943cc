import { findSourceMap } from 'node:module'
import { isOwnFile } from '../../runtime/own-files'
import { copyString } from '../cache'
import { realFileOf, scriptMappedTo } from './original-file'
import { libraryOf, parsePlace } from '../parse/place'
import type { OriginalPlace } from './source-map'
import type { Script, SourceReader } from './source-reader'
import { excerptOfLine, type SourceText } from './source-text'
import type { Frame } from '../types'
import { parsePreamble } from '../parse/preamble'

/** What may be read for a frame, with every default filled in. */
export interface Reading {
  source: boolean
  sourceMaps: boolean
  contextLines: number
  sourceLineLength: number
}

export interface Located {
  frame: Frame
  /** What a minifier made of the name that this frame calls. */
  callee?: { minified: string; original: string }
}

const IDENTIFIER = /^[\w$]{1,100}/

/** Completes a freshly parsed frame, in place: its original file, and its source. */
export function locate(
  frame: Frame,
  isModule: boolean,
  reading: Reading,
  reader: SourceReader,
): Located {
  const { file, line } = frame
  if (file === undefined) return { frame }
  frame.inApp = libraryOf(file) === undefined
  const mayRead = reading.source || reading.sourceMaps
  if (line === undefined || !mayRead || file.startsWith('node:')) return { frame }
  // Decoding our own map would cost every program tens of milliseconds, for frames that are folded.
  if (isOwnFile(file)) return { frame }

  const show = (text: SourceText | undefined, column: number | undefined): Frame => {
    const { contextLines, sourceLineLength } = reading
    return Object.assign(frame, text?.excerpt(frame.line!, column, contextLines, sourceLineLength))
  }

  /** Moves the frame to `source`, which is an original file as the map of `generated` names it. */
  const moveTo = (source: string, generated: string): void => {
    const real = realFileOf(source, generated, reader)
    frame.file = real
    frame.inApp &&= libraryOf(real) === undefined && !reader.mapOf(generated)?.ignores(source)
    if (!reading.source) return
    // The map's own copy comes first: it is what was compiled, whatever has been edited since.
    const embedded = reader.embedded(generated, source)
    show(embedded ?? (real === generated ? undefined : reader.script(real)?.code), frame.column)
  }

  const script = reader.script(file)
  // A file on disk shows its own line, and only the application's can be on an ignore list.
  const needsMap = reading.sourceMaps && (!script || (frame.inApp && script.mapUrl === undefined))
  const mappedFrom = needsMap ? scriptMappedTo(file, reader) : undefined
  if (!script) {
    if (mappedFrom !== undefined) moveTo(file, mappedFrom)
    return { frame }
  }
  if (mappedFrom !== undefined && reader.mapOf(mappedFrom)?.ignores(file)) frame.inApp = false

  const column = columnInText(frame, script, isModule)
  const map = reading.sourceMaps && script.mapUrl !== undefined ? reader.mapOf(file) : undefined
  // A file that was compiled in place is its own original, so the name cannot tell who mapped it.
  if (map?.contentOf(file) !== undefined && isMappedByNode(file)) {
    return { frame: reading.source ? show(reader.embedded(file, file), frame.column) : frame }
  }
  if (script.isNew && !script.code.hasTokenAt(line, column)) return { frame }

  const original = column === undefined ? undefined : map?.originalOf(line, column)
  if (!original) return { frame: reading.source ? show(script.code, column) : frame }

  frame.line = original.line
  frame.column = original.column
  moveTo(original.file, file)
  return { frame, callee: calleeOf(script.code.line(line)?.slice(column! - 1), original) }
}

/** Node strips a byte order mark from a module, but in CommonJS V8 counts it as a column. */
function columnInText(frame: Frame, script: Script, isModule: boolean): number | undefined {
  const { line, column } = frame
  const isShifted = line === 1 && script.code.hasByteOrderMark && !isModule
  return column !== undefined && isShifted ? column - 1 : column
}

function isMappedByNode(file: string): boolean {
  return process.sourceMapsEnabled && findSourceMap(file) !== undefined
}

function calleeOf(code = '', { name }: OriginalPlace): Located['callee'] {
  const minified = IDENTIFIER.exec(code)?.[0]
  if (name === undefined || minified === undefined || minified === name) return undefined
  return { minified: copyString(minified), original: name }
}

interface PrintedPlace {
  frame: Frame
  isSyntaxError: boolean
}

/** The place that Node prints above a stack. */
export function printedPlace(header: string, width: number): PrintedPlace | undefined {
  const preamble = parsePreamble(header)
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
