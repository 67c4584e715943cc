import { bytesOf, Cache, CACHE_SHARES, copyString } from '../cache'
import { parseBrowserLine } from '../parse/browser-line'
import { frameOffsets, lineAt, MAX_FRAME_LINE_LENGTH, type StackParts } from '../parse/stack-text'
import { parseV8Line, startsWithAt } from '../parse/v8-line'
import { locate, type LocatedFrame, preambleFrame, withPreambleFrame } from '../source/locate'
import { SourceReader } from '../source/source-reader'
import type { Frame, FrameOptions, SourceLimits } from '../types'

const MIB = 1024 * 1024

export const DEFAULT_SOURCE_LIMITS: SourceLimits = {
  sourceBytes: 32 * MIB,
  sourceLineLength: 200,
  cacheBytes: 64 * MIB,
}

/** How many frames are read at each end of a stack. Together they hold a whole stack overflow. */
const MAX_FRAMES_AT_EACH_END = 8000

/** Browsers keep little over 100 frames, and theirs are slower to parse. */
const MAX_BROWSER_FRAMES_AT_EACH_END = 500

/** The placeholder for each frame between those ends, so that a stack keeps its length. */
export const UNREAD_FRAME: Frame = Object.freeze({})

const FRAME_BYTES = 200

/** The logger keeps a stack's JSON for as long as its frames are cached, so that counts too. */
const ENCODED_BYTES_PER_CHARACTER = 4

/** A miss in the two caches below is cheap, so when full they accept few new entries. */
const ADMISSION_RATE = 1 / 16

const stackCache = new Cache<readonly Frame[]>(CACHE_SHARES.stacks, ADMISSION_RATE)
const lineCache = new Cache<LocatedFrame>(CACHE_SHARES.lines, ADMISSION_RATE)

/** The last hits in `stackCache`. When one error repeats, comparing is far cheaper than hashing. */
const recentHits: { options: object; body: string; frames: readonly Frame[] }[] = []
const MAX_RECENT_HITS = 4
let hitCount = 0

const cachedFrames = new WeakSet<readonly Frame[]>()

/** Whether `framesOf` may return this array again, so that it is worth using as a WeakMap key. */
export const isCached = (frames: readonly Frame[]): boolean => cachedFrames.has(frames)

/**
 * Returns the frames of a stack, oldest call first. The same body gives the same array for as long
 * as it is cached, and stacks share frame objects, so the result must not be changed.
 */
export function framesOf(
  { header, body }: StackParts,
  options: FrameOptions & SourceLimits,
): readonly Frame[] {
  // A header of one line has no preamble, so the body alone decides the frames.
  const hasOneLineHeader = !header.includes('\n')
  if (hasOneLineHeader) {
    for (const hit of recentHits)
      if (hit.options === options && hit.body === body) return hit.frames
  }
  const { limit, source = false, sourceMaps = source, contextLines = 0 } = options
  const { sourceBytes, sourceLineLength, cacheBytes } = options
  const settings = `${+source}${+sourceMaps} ${contextLines} ${sourceLineLength} ${sourceBytes}`
  const preamble = source || sourceMaps ? preambleFrame(header, sourceLineLength) : undefined
  const key = `${settings} ${limit} ${preamble ? JSON.stringify(preamble) : ''}\n${body}`
  const cached = stackCache.get(key)
  if (cached) {
    if (hasOneLineHeader)
      recentHits[hitCount++ % MAX_RECENT_HITS] = { options, body: copyString(body), frames: cached }
    return cached
  }

  const locateOptions = { source, sourceMaps, contextLines, sourceLineLength }
  const reader = new SourceReader(options)
  const locateLine = (line: string): LocatedFrame => {
    const lineKey = `${settings}\n${line}`
    let located = lineCache.get(lineKey)
    if (!located) {
      const parse = startsWithAt(line) ? parseV8Line : parseBrowserLine
      located = locate(parse(copyString(line)), line.includes('file://'), locateOptions, reader)
      lineCache.add(lineKey, located, frameBytes(located.frame), cacheBytes)
    }
    return located
  }

  // The preamble may add a frame, so with one the limit is applied afterwards.
  const offsets = applyLimit(frameOffsets(body).reverse(), preamble ? undefined : limit)
  let frames = readFrames(body, offsets, locateLine)
  if (preamble)
    frames = applyLimit(withPreambleFrame(frames, preamble, locateOptions, reader), limit)

  const encodedBytes = body.length * ENCODED_BYTES_PER_CHARACTER
  const bytes = frames.reduce((sum, frame) => sum + frameBytes(frame), encodedBytes)
  if (stackCache.add(key, frames, bytes, cacheBytes)) cachedFrames.add(frames)
  return frames
}

function withoutMiddle(line: string): string {
  if (line.length <= MAX_FRAME_LINE_LENGTH) return line
  return `${line.slice(0, MAX_FRAME_LINE_LENGTH / 2)}…${line.slice(-MAX_FRAME_LINE_LENGTH / 2)}`
}

function readFrames(
  body: string,
  offsets: number[],
  locateLine: (line: string) => LocatedFrame,
): Frame[] {
  const isV8 = startsWithAt(lineAt(body, offsets[0] ?? 0))
  const atEachEnd = isV8 ? MAX_FRAMES_AT_EACH_END : MAX_BROWSER_FRAMES_AT_EACH_END
  let calledAs: LocatedFrame['callee']
  return offsets.map((offset, index) => {
    if (Math.min(index, offsets.length - 1 - index) >= atEachEnd) return UNREAD_FRAME
    const { frame, callee } = locateLine(withoutMiddle(lineAt(body, offset)))
    // A source map has no names for functions, but it has one for the identifier that called them.
    const original = frame.function === calledAs?.minified ? calledAs?.original : undefined
    calledAs = callee
    return original === undefined ? frame : { ...frame, function: original }
  })
}

function frameBytes({ file, function: name, source, before, after }: Frame): number {
  const shown = bytesOf(source) + bytesOf(before?.join()) + bytesOf(after?.join())
  // Source lines count twice: in the frame, and in its JSON.
  return FRAME_BYTES + bytesOf(file) + bytesOf(name) + 2 * shown
}

/** As in Python's `traceback.extract_tb`: `n` keeps the first n, `-n` the last n, `0` none. */
export function applyLimit<Item>(items: Item[], limit: number | undefined): Item[] {
  if (limit === undefined) return items
  return limit < 0 ? items.slice(limit) : items.slice(0, limit)
}
