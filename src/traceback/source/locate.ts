import { findSourceMap } from 'node:module'
import { isOwnFile } from '../../runtime/own-files'
import { copyString } from '../cache'
import { libraryOf, parsePlace } from '../parse/place'
import { parsePreamble } from '../parse/preamble'
import type { Frame } from '../types'
import { realFileOf, scriptMappedTo } from './original-file'
import type { OriginalPlace } from './source-map'
import type { SourceReader } from './source-reader'
import { excerptOfLine, type SourceText } from './source-text'

/** What may be read for a frame, with every default filled in. */
export interface LocateOptions {
  source: boolean
  sourceMaps: boolean
  contextLines: number
  sourceLineLength: number
}

export interface LocatedFrame {
  frame: Frame
  /** The minified and the original name of the function that this frame calls. */
  callee?: { minified: string; original: string }
}

const IDENTIFIER = /^[\w$]{1,100}/

/**
 * Completes a newly parsed frame in place: sets `inApp`, maps it to its original file, and adds its
 * source lines.
 */
export function locate(
  frame: Frame,
  isModule: boolean,
  options: LocateOptions,
  reader: SourceReader,
): LocatedFrame {
  const { file, line } = frame
  if (file === undefined) return { frame }
  frame.inApp = libraryOf(file) === undefined
  const mayRead = options.source || options.sourceMaps
  if (line === undefined || !mayRead || file.startsWith('node:')) return { frame }
  // Decoding lastword's own map would cost tens of milliseconds, for frames that are folded away.
  if (isOwnFile(file)) return { frame }

  const addExcerpt = (text: SourceText | undefined, column: number | undefined): Frame => {
    const { contextLines, sourceLineLength } = options
    return Object.assign(frame, text?.excerpt(frame.line!, column, contextLines, sourceLineLength))
  }

  /** Moves the frame to `source`, which is an original file as the map of `generated` names it. */
  const moveToOriginal = (source: string, generated: string): void => {
    const real = realFileOf(source, generated, reader)
    frame.file = real
    frame.inApp &&= libraryOf(real) === undefined && !reader.mapOf(generated)?.ignores(source)
    if (!options.source) return
    // Prefer the map's copy of the source: the file on disk may have been edited since the build.
    const embedded = reader.embedded(generated, source)
    addExcerpt(
      embedded ?? (real === generated ? undefined : reader.script(real)?.code),
      frame.column,
    )
  }

  const script = reader.script(file)
  // Node may have mapped this frame already. Its map is then needed for the source of a file that
  // is not on disk, and for the ignore list, which matters only for the application's files.
  const needsMap = options.sourceMaps && (!script || (frame.inApp && script.mapUrl === undefined))
  const mappedFrom = needsMap ? scriptMappedTo(file, reader) : undefined
  if (!script) {
    if (mappedFrom !== undefined) moveToOriginal(file, mappedFrom)
    return { frame }
  }
  if (mappedFrom !== undefined && reader.mapOf(mappedFrom)?.ignores(file)) frame.inApp = false

  // Node strips a byte order mark from a module, but in CommonJS V8 counts it as a column.
  const isShifted = line === 1 && script.code.hasByteOrderMark && !isModule
  const column = frame.column !== undefined && isShifted ? frame.column - 1 : frame.column
  const map = options.sourceMaps && script.mapUrl !== undefined ? reader.mapOf(file) : undefined
  // A file that a loader compiled in place is its own original, so its name does not show whether
  // Node has mapped the frame already.
  if (map?.contentOf(file) !== undefined && process.sourceMapsEnabled && findSourceMap(file)) {
    return { frame: options.source ? addExcerpt(reader.embedded(file, file), frame.column) : frame }
  }
  if (script.isNewerThanProcess && !script.code.hasTokenAt(line, column)) return { frame }

  const original = column === undefined ? undefined : map?.originalOf(line, column)
  if (!original) return { frame: options.source ? addExcerpt(script.code, column) : frame }

  frame.line = original.line
  frame.column = original.column
  moveToOriginal(original.file, file)
  return { frame, callee: calleeOf(script.code.line(line)?.slice(column! - 1), original) }
}

function calleeOf(code = '', { name }: OriginalPlace): LocatedFrame['callee'] {
  const minified = IDENTIFIER.exec(code)?.[0]
  if (name === undefined || minified === undefined || minified === name) return undefined
  return { minified: copyString(minified), original: name }
}

interface PreambleFrame {
  frame: Frame
  isSyntaxError: boolean
}

/** Makes a frame of the place and the source line that Node printed above a stack, if it did. */
export function preambleFrame(header: string, width: number): PreambleFrame | undefined {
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

/**
 * Adds the preamble as the newest frame for code that did not compile, which has no frame of its
 * own. For a `vm` script, which has no file to read, it gives the newest frame its source line.
 */
export function withPreambleFrame(
  frames: Frame[],
  preamble: PreambleFrame,
  options: LocateOptions,
  reader: SourceReader,
): Frame[] {
  const { source, sourceColumn, ...place } = preamble.frame
  const newest = frames.at(-1)
  const isNewest = newest !== undefined && newest.file === place.file && newest.line === place.line
  if (!isNewest && !preamble.isSyntaxError) return frames

  const frame = isNewest ? { ...newest } : locate({ ...place }, false, options, reader).frame
  if (options.source && source !== undefined && frame.file === place.file) {
    frame.source ??= source
    if (sourceColumn !== undefined && frame.column === place.column) {
      frame.sourceColumn ??= sourceColumn
    }
  }
  return [...(isNewest ? frames.slice(0, -1) : frames), frame]
}
