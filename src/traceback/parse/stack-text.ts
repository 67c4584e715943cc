import { isBareName, isBrowserLine } from './browser-line'
import { libraryOf } from './place'
import { parsePreamble } from './preamble'
import { isV8Line, parseV8Line, startsWithAt } from './v8-line'

export interface StackParts {
  /** The type, the message, and what Node prints above a SyntaxError. */
  header: string
  /** From the line break before the first frame on, with whatever a library has appended. */
  body: string
}

const FIRST_FRAME = '\n    at '

/**
 * A line between two parts of one stack: blank, dashes, a count of omitted lines, or Bluebird's.
 */
const CONTINUATION = /^\s*(?:$|-{3}|\.{3} \d+ |From previous event:)/

/** A line that a library or `util.inspect` puts before a stack that it appends. */
const APPENDED_STACK_HEADING =
  /^\s*(?:caused? ?by\b|\[?(?:cause|errors)\]?:|(?:original|inner|nested|previous)\b|from\b|emitted |[\w ]{1,40} (?:from|at):\s*$)/i

/** Those of the headings that begin a different error, whose calls did not lead to this one. */
const OTHER_ERROR_HEADING =
  /^\s*(?:caused? ?by\b|\[?(?:cause|errors)\]?:|(?:original|inner|nested)\b)/i

const MAX_APPENDED_LINES = 500

/** The most of a frame line that is parsed. A `data:` URL can make one of any length. */
export const MAX_FRAME_LINE_LENGTH = 4096

const TYPE_LINE = /^(?:[\w$.]*(?:error|exception)\s*$|[\w$.]+(?: \[\w+\])?: )/i

/**
 * Cuts a stack where its frames begin, so that `header + body === stack`. A message may hold
 * anything, even another stack, so knowing it makes the cut exact.
 */
export function splitStack(stack: string, message?: string): StackParts {
  const messageEnd = message ? endOfMessage(stack, message) : 0
  const cut =
    messageEnd > 0 && stack.startsWith(FIRST_FRAME, messageEnd)
      ? messageEnd
      : (startOfV8Frames(stack, messageEnd) ?? startOfBrowserFrames(stack, messageEnd))
  return { header: stack.slice(0, cut), body: stack.slice(cut) }
}

/** Returns the offset in `body` of each frame line, newest call first. */
export function frameOffsets(body: string): number[] {
  const offsets: number[] = []
  let isFrame: ((line: string) => boolean) | undefined
  for (let start = 0; start < body.length;) {
    const line = lineAt(body, start)
    if (!CONTINUATION.test(line)) {
      isFrame ??= startsWithAt(line) ? startsWithAt : isBrowserFrame
      if (isFrame(line)) offsets.push(start)
      // Other text ends the frames, unless it is the rest of a name with a line break in it.
      else if (APPENDED_STACK_HEADING.test(line) || !/:\d+\)$/.test(line)) break
    }
    start += line.length + 1
  }
  return withAppendedOffsets(body, offsets)
}

export function lineAt(text: string, start: number): string {
  const end = text.indexOf('\n', start)
  return text.slice(start, end < 0 ? text.length : end)
}

const isBrowserFrame = (line: string): boolean => isBareName(line) || isBrowserLine(line)

/** Returns where the message ends in the stack, or 0 if it was changed after the throw. */
function endOfMessage(stack: string, message: string): number {
  return (
    endOfMessageAt(stack, message, stack.indexOf(': ') + 2) ||
    endOfMessageAt(stack, message, stack.indexOf(': ', parsePreamble(stack)?.end) + 2) ||
    // An error with an empty name has no type before its message.
    (stack.length > message.length ? endOfMessageAt(stack, message, 0) : 0)
  )
}

function endOfMessageAt(stack: string, message: string, start: number): number {
  const end = start + message.length
  const endsLine = end === stack.length || stack[end] === '\n' || stack[end] === '\r'
  if (!endsLine || stack.slice(start, end) !== message) return 0
  // The same words after a frame belong to an appended cause.
  return start > 0 && stack.lastIndexOf(FIRST_FRAME, start - 1) >= 0 ? 0 : end
}

/**
 * Finds the last run of frames before any appended stack. Earlier runs are quoted in the message.
 */
function startOfV8Frames(stack: string, from: number): number | undefined {
  const nextCandidate = /(?:^|\n)(?=[ \t]*at )/g
  nextCandidate.lastIndex = from
  let runStart: number | undefined
  for (let match; (match = nextCandidate.exec(stack));) {
    let start = match.index + match[0].length
    let line = lineAt(stack, start)
    if (isV8Line(line)) {
      runStart = match.index
      while (start < stack.length && (startsWithAt(line) || CONTINUATION.test(line))) {
        start += line.length + 1
        line = lineAt(stack, start)
      }
      if (APPENDED_STACK_HEADING.test(line)) break
    }
    nextCandidate.lastIndex = start + line.length
  }
  return runStart
}

/** Firefox and Safari print no header, but whoever sent the stack may have added one. */
function startOfBrowserFrames(stack: string, from: number): number {
  let cut = stack.length
  let hasPlace = false
  for (let end = stack.trimEnd().length; end > from;) {
    const lineBreak = stack.lastIndexOf('\n', end - 1)
    const line = stack.slice(lineBreak + 1, end)
    if (lineBreak < 0 && TYPE_LINE.test(line)) break
    if (line !== '') {
      if (isBrowserLine(line)) hasPlace = true
      else if (!isBareName(line)) break
      cut = Math.max(lineBreak, 0)
    }
    end = lineBreak
  }
  return hasPlace ? cut : stack.length
}

/**
 * A library whose errors are made far from its caller may append the caller's stack, under any
 * heading. This adds those lines to `own` if they name the application and `own` does not.
 */
function withAppendedOffsets(body: string, own: number[]): number[] {
  const last = own.at(-1)
  if (last === undefined || own.length > MAX_APPENDED_LINES) return own
  const appended: number[] = []
  let start = last + lineAt(body, last).length + 1
  for (let count = 0; start < body.length && count < MAX_APPENDED_LINES; count++) {
    const line = lineAt(body, start)
    if (OTHER_ERROR_HEADING.test(line)) break
    if (isV8Line(line)) appended.push(start)
    start += line.length + 1
  }
  const isInApp = (offset: number): boolean => {
    const { file } = parseV8Line(lineAt(body, offset).slice(0, MAX_FRAME_LINE_LENGTH))
    return file !== undefined && libraryOf(file) === undefined
  }
  return appended.some(isInApp) && !own.some(isInApp) ? [...own, ...appended] : own
}
