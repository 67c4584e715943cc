import { extractFrames } from '../../../traceback/extract'
import type { Frame } from '../../../traceback/types'

const LINES_AROUND = 60

/** The source around a line, as far as indentation tells its structure. */
export interface Code {
  frame: Frame
  /** The line, and the more indented ones that continue it. */
  statement: string[]
  /** The line, and the first line of each block that it is in. */
  blocks: string[]
}

/** The code at the application's newest line among the frame lines `calls`. */
export function codeAt(calls: string): Code {
  const frames = extractFrames(`Error${calls}`, { source: true, contextLines: LINES_AROUND })
  const frame = frames.findLast(({ inApp }) => inApp) ?? {}
  const { before = [], after = [] } = frame
  const source = ' '.repeat(frame.sourceIndent ?? 0) + (frame.source ?? '')
  const end = after.findIndex((line) => indentOf(line) <= indentOf(source))
  const blocks = [source]
  for (const line of before.toReversed()) {
    if (indentOf(line) < indentOf(blocks.at(-1) ?? '')) blocks.push(line)
  }
  return { frame, statement: [source, ...after.slice(0, end < 0 ? undefined : end)], blocks }
}

const indentOf = (line: string): number => (line.trim() ? line.search(/\S/) : Infinity)
