import fs from 'node:fs'
import { findSourceMap } from 'node:module'
import path from 'node:path'
import { detach } from './cache'
import { libraryOf } from './place'
import type { OriginalPlace } from './source-map'
import type { Script, SourceReader } from './source-reader'
import type { SourceText } from './source-text'
import type { Frame } from './types'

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
const MAX_NAMESAKES = 8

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

  const show = (text: SourceText | undefined, column: number | undefined): Frame => {
    const { contextLines, sourceLineLength } = reading
    return Object.assign(frame, text?.excerpt(frame.line!, column, contextLines, sourceLineLength))
  }

  const script = reader.script(file)
  if (!script) {
    const isWanted = reading.source && reading.sourceMaps
    return { frame: isWanted ? show(absentOriginal(file, reader), frame.column) : frame }
  }

  const column = columnInText(frame, script, isModule)
  const map = reading.sourceMaps && script.mapUrl !== undefined ? reader.mapOf(file) : undefined
  // A file that was compiled in place is its own original, so the name cannot tell who mapped it.
  if (map?.contentOf(file) !== undefined && isMappedByNode(file)) {
    return { frame: reading.source ? show(reader.embedded(file, file), frame.column) : frame }
  }
  if (script.isNew && !script.code.hasTokenAt(line, column)) return { frame }

  const original = column === undefined ? undefined : map?.originalOf(line, column)
  if (!original) return { frame: reading.source ? show(script.code, column) : frame }

  frame.file = original.file
  frame.line = original.line
  frame.column = original.column
  frame.inApp &&= libraryOf(original.file) === undefined
  if (reading.source) show(textOfOriginal(file, original.file, reader), original.column)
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

/** The map's own copy comes first: it is what was compiled, whatever has been edited since. */
function textOfOriginal(
  generated: string,
  original: string,
  reader: SourceReader,
): SourceText | undefined {
  const embedded = reader.embedded(generated, original)
  return embedded ?? (original === generated ? undefined : reader.script(original)?.code)
}

function calleeOf(code = '', { name }: OriginalPlace): Located['callee'] {
  const minified = IDENTIFIER.exec(code)?.[0]
  if (name === undefined || minified === undefined || minified === name) return undefined
  return { minified: detach(minified), original: name }
}

/**
 * Under --enable-source-maps a stack names an original that may not have been deployed, and Node
 * does not say which script it came from. The likely ones are the main script and its namesakes.
 */
function absentOriginal(file: string, reader: SourceReader): SourceText | undefined {
  if (!process.sourceMapsEnabled) return undefined
  const stem = `${path.sep}${path.parse(file).name}.`
  const namesakes = Object.keys(require.cache ?? {}).filter(
    (loaded) => loaded.includes(stem) && libraryOf(loaded) === libraryOf(file),
  )
  for (const generated of [...namesakes.slice(0, MAX_NAMESAKES), mainScript()]) {
    const text = reader.embedded(generated, file)
    if (text) return text
  }
  return undefined
}

function mainScript(): string {
  try {
    return require.main?.filename ?? fs.realpathSync(process.argv[1] ?? '')
  } catch {
    return ''
  }
}
