import {
  frameOffsets,
  lineAt,
  type StackParts,
  startsWithAt,
  withAppendedOffsets,
} from '../parse/stack-text'
import { parseBrowserLine } from '../parse/browser-line'
import { bytesOf, Cache, CACHE_SHARES, copyString } from '../cache'
import { locate, type Located, printedPlace, withPrintedPlace } from '../source/locate'
import { SourceReader } from '../source/source-reader'
import type { Frame, FrameOptions, SourceLimits } from '../types'
import { parseV8Line } from '../parse/v8-line'

const MIB = 1024 * 1024

export const DEFAULT_SOURCE_LIMITS: SourceLimits = {
  sourceBytes: 32 * MIB,
  sourceLineLength: 200,
  cacheBytes: 64 * MIB,
}

/** Frames read at each end of a stack. The two together hold a whole stack overflow. */
const MAX_FRAMES_AT_EACH_END = 8000

/** Browsers keep little over 100 frames, and theirs are slower to parse. */
const MAX_BROWSER_FRAMES_AT_EACH_END = 500

/** Stands for each frame between those ends, so that the length of a stack stays true. */
export const UNREAD_FRAME: Frame = Object.freeze({})

/** A `data:` URL can make a frame line of any length. */
const MAX_LINE_LENGTH = 4096

const FRAME_BYTES = 200

/** Callers keep the encoded form of a stack for as long as its frames are cached. */
const ENCODED_BYTES_PER_CHARACTER = 4

/** A miss in these two is cheap, unlike one for a file. */
const ADMISSION = 1 / 16

const stacks = new Cache<readonly Frame[]>(CACHE_SHARES.stacks, ADMISSION)
const lines = new Cache<Located>(CACHE_SHARES.lines, ADMISSION)

/** The last hits in `stacks`. In a storm of one error, comparing a stack is far cheaper than hashing it. */
const latest: { options: object; body: string; frames: readonly Frame[] }[] = []
const LATEST_KEPT = 4
let hits = 0

const kept = new WeakSet<readonly Frame[]>()

/** Whether these frames can come again. A WeakMap entry for others would only outlive them. */
export const isCached = (frames: readonly Frame[]): boolean => kept.has(frames)

/**
 * The frames of a stack, oldest call first. The same body gives the same array for as long as it
 * is cached, and stacks share their frames, so none of it may be changed.
 */
export function framesOf(
  { header, body }: StackParts,
  options: FrameOptions & SourceLimits,
): readonly Frame[] {
  // A printed place needs a header of several lines.
  const isPlain = !header.includes('\n')
  if (isPlain) {
    for (const one of latest) if (one.options === options && one.body === body) return one.frames
  }
  const { limit, source = false, sourceMaps = source, contextLines = 0 } = options
  const { sourceBytes, sourceLineLength, cacheBytes } = options
  const settings = `${+source}${+sourceMaps} ${contextLines} ${sourceLineLength} ${sourceBytes}`
  const printed = source || sourceMaps ? printedPlace(header, sourceLineLength) : undefined
  const key = `${settings} ${limit} ${printed ? JSON.stringify(printed) : ''}\n${body}`
  const cached = stacks.get(key)
  if (cached) {
    if (isPlain) latest[hits++ % LATEST_KEPT] = { options, body: copyString(body), frames: cached }
    return cached
  }

  const reading = { source, sourceMaps, contextLines, sourceLineLength }
  const reader = new SourceReader(options)
  const locateLine = (line: string): Located => {
    const lineKey = `${settings}\n${line}`
    let located = lines.get(lineKey)
    if (!located) {
      located = locate(parseLine(copyString(line)), line.includes('file://'), reading, reader)
      lines.add(lineKey, located, weigh(located.frame), cacheBytes)
    }
    return located
  }

  // The printed place may become one more frame, so the limit has to wait for it.
  const all = withAppendedOffsets(body, frameOffsets(body))
  const offsets = applyLimit(all.reverse(), printed ? undefined : limit)
  let frames = readFrames(body, offsets, locateLine)
  if (printed) frames = applyLimit(withPrintedPlace(frames, printed, reading, reader), limit)

  const encodedBytes = body.length * ENCODED_BYTES_PER_CHARACTER
  const bytes = frames.reduce((sum, frame) => sum + weigh(frame), encodedBytes)
  if (stacks.add(key, frames, bytes, cacheBytes)) kept.add(frames)
  return frames
}

function parseLine(line: string): Frame {
  return startsWithAt(line) ? parseV8Line(line) : parseBrowserLine(line)
}

function shortened(line: string): string {
  if (line.length <= MAX_LINE_LENGTH) return line
  return `${line.slice(0, MAX_LINE_LENGTH / 2)}…${line.slice(-MAX_LINE_LENGTH / 2)}`
}

function readFrames(
  body: string,
  offsets: number[],
  locateLine: (line: string) => Located,
): Frame[] {
  const isV8 = startsWithAt(lineAt(body, offsets[0] ?? 0))
  const atEachEnd = isV8 ? MAX_FRAMES_AT_EACH_END : MAX_BROWSER_FRAMES_AT_EACH_END
  let calledAs: Located['callee']
  return offsets.map((offset, index) => {
    if (Math.min(index, offsets.length - 1 - index) >= atEachEnd) return UNREAD_FRAME
    const { frame, callee } = locateLine(shortened(lineAt(body, offset)))
    const named = calledAs ? withOriginalName(frame, calledAs) : frame
    calledAs = callee
    return named
  })
}

/** A map has no names for functions, but it has one for the identifier in the call to them. */
function withOriginalName(frame: Frame, callee: NonNullable<Located['callee']>): Frame {
  if (frame.function !== callee.minified) return frame
  return { ...frame, function: callee.original }
}

function weigh({ file, function: name, source, before, after }: Frame): number {
  const shown = bytesOf(source) + bytesOf(before?.join()) + bytesOf(after?.join())
  // What is shown counts twice: here, and in the encoded form.
  return FRAME_BYTES + bytesOf(file) + bytesOf(name) + 2 * shown
}

/** As in Python's `traceback.extract_tb`: `n` keeps the first n, `-n` the last n, `0` none. */
export function applyLimit<Item>(items: Item[], limit: number | undefined): Item[] {
  if (limit === undefined) return items
  return limit < 0 ? items.slice(limit) : items.slice(0, limit)
}
