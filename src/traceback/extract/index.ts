import { boolean, checkOptions, integer, type Rules, wholeNumber } from '../../options/check'
import { isError } from '../is-error'
import { withSyntaxPlace } from '../parse/preamble'
import { splitStack, type StackParts } from '../parse/stack-text'
import type { Frame, FrameOptions } from '../types'
import { applyLimit, DEFAULT_SOURCE_LIMITS, framesOf, UNREAD_FRAME } from './frames'

export interface StackOptions {
  /** How many of the most recent calls to leave out. Default 0. */
  skip?: number
  /** `n` keeps the first n frames, `-n` the last n, and `0` none. */
  limit?: number
}

export type Caller = Pick<Frame, 'file' | 'line' | 'function'>

type AnyFunction = Parameters<typeof Error.captureStackTrace>[1] & object

export const FRAME_RULES: Rules<FrameOptions> = {
  limit: integer,
  source: boolean,
  contextLines: wholeNumber(0),
  sourceMaps: boolean,
}

const STACK_RULES: Rules<StackOptions> = { skip: wholeNumber(0), limit: integer }

const PLACES_ONLY = { ...DEFAULT_SOURCE_LIMITS, source: false, sourceMaps: true }

/** How far to look for a caller when built-ins made the call, as in `items.forEach(log.info)`. */
const MAX_CALLER_DEPTH = 10

/** Bun applies `stackTraceLimit` before it drops lastword's own frames, so they need room too. */
const OWN_FRAMES_IN_BUN = process.versions.bun ? 10 : 0

/**
 * Returns the frames of an error or of stack text, oldest call first. Source files are read for real
 * errors only, because text and plain objects may come from a client. Pass `source: true` to read
 * them for any input.
 *
 * @example
 * const [newest] = extractFrames(new Error('no price'), { limit: -1 })
 * console.log(newest?.file, newest?.line, newest?.source)
 */
export function extractFrames(errorOrStackText: unknown, options: FrameOptions = {}): Frame[] {
  checkOptions('extractFrames', options, FRAME_RULES)
  const isTrusted = options.source === true || isError(errorOrStackText)
  const frames = framesOf(stackPartsOf(errorOrStackText), {
    ...DEFAULT_SOURCE_LIMITS,
    ...options,
    source: options.source ?? isTrusted,
    sourceMaps: isTrusted && (options.sourceMaps ?? options.source ?? true),
  })
  return copyFrames(frames)
}

/**
 * Returns the calls that led to this one, oldest first, whatever `Error.stackTraceLimit` is.
 *
 * @example
 * function deprecated(): void {
 *   const [caller] = extractStack({ skip: 1, limit: -1 })
 *   log.warn({ file: caller?.file, line: caller?.line }, 'deprecated() was called')
 * }
 */
export function extractStack(options: StackOptions = {}): Frame[] {
  checkOptions('extractStack', options, STACK_RULES)
  const { skip = 0, limit } = options
  const depth = limit !== undefined && limit <= 0 ? skip - limit : Infinity
  const frames = framesOf(captureStack(extractStack, depth), {
    ...DEFAULT_SOURCE_LIMITS,
    source: true,
  })
  return copyFrames(applyLimit(frames.slice(0, Math.max(0, frames.length - skip)), limit))
}

/** Returns where the running function `below` was called from, after source maps. */
export function callerOf(below: AnyFunction): Caller | undefined {
  const frame = newestFrameWithFile(below, 1) ?? newestFrameWithFile(below, MAX_CALLER_DEPTH)
  if (!frame) return undefined
  const { file, line, function: name } = frame
  return name === undefined ? { file, line } : { file, line, function: name }
}

/** Returns the frame lines of the calls that led to `below`, or '' if it is not running. */
export const captureStackText = (below: AnyFunction, depth: number): string =>
  captureStack(below, depth).body

function newestFrameWithFile(below: AnyFunction, depth: number): Frame | undefined {
  return framesOf(captureStack(below, depth), PLACES_ONLY).findLast(
    ({ file }) => file !== undefined,
  )
}

/**
 * Captures text and not call sites, so that a tool that maps this process's stacks maps this one.
 */
function captureStack(below: AnyFunction, depth: number): StackParts {
  const holder = {}
  const { stackTraceLimit } = Error
  // Reflect.set does not throw where --frozen-intrinsics has made the limit read-only.
  Reflect.set(Error, 'stackTraceLimit', depth + OWN_FRAMES_IN_BUN)
  try {
    Error.captureStackTrace(holder, below)
  } catch {
    // A custom Error.prepareStackTrace threw, which leaves no stack.
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
  return stackPartsOf(holder)
}

function stackPartsOf(value: unknown): StackParts {
  if (typeof value === 'string') return splitStack(value)
  return splitStack(
    withSyntaxPlace(value, readString(value, 'stack') ?? ''),
    readString(value, 'message'),
  )
}

function readString(value: unknown, key: string): string | undefined {
  try {
    const field = (value as Record<string, unknown> | null | undefined)?.[key]
    return typeof field === 'string' ? field : undefined
  } catch {
    return undefined
  }
}

/** Copies cached frames so that the caller may change them, with one marker for all unread ones. */
function copyFrames(frames: readonly Frame[]): Frame[] {
  const copies = frames
    .filter((frame) => frame !== UNREAD_FRAME)
    .map((frame) => {
      const copy = { ...frame }
      if (frame.before) copy.before = [...frame.before]
      if (frame.after) copy.after = [...frame.after]
      return copy
    })
  const unread = frames.length - copies.length
  if (unread > 0) {
    copies.splice(frames.indexOf(UNREAD_FRAME), 0, { function: `[cut: ${unread} more frames]` })
  }
  return copies
}
