import { isBareName, isBrowserLine } from './browser-line'
import { parsePreamble } from './preamble'
import { isV8Line, parseV8Line } from './v8-line'
import { libraryOf } from './place'

export interface StackParts {
  /** The type, the message, and what Node prints above a SyntaxError. */
  header: string
  /** From the line break before the first frame on, with whatever a library has appended. */
  body: string
}

const FIRST_FRAME = '\n    at '

/** What joins two parts of one stack: a rule, a note of left-out lines, an earlier tick. */
const BRIDGE = /^\s*(?:$|-{3}|\.{3} \d+ |From previous event:)/

/** What libraries and `util.inspect` put between an error's stack and that of another. */
const APPENDIX =
  /^\s*(?:caused? ?by\b|\[?(?:cause|errors)\]?:|(?:original|inner|nested|previous)\b|from\b|emitted |[\w ]{1,40} (?:from|at):\s*$)/i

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

/** Where each of the error's own frame lines starts in a body, newest call first. */
export function frameOffsets(body: string): number[] {
  const offsets: number[] = []
  let isFrame: ((line: string) => boolean) | undefined
  for (let start = 0; start < body.length;) {
    const line = lineAt(body, start)
    if (!BRIDGE.test(line)) {
      isFrame ??= startsWithAt(line) ? startsWithAt : isBrowserFrame
      if (isFrame(line)) offsets.push(start)
      // Other text ends the frames, unless it is the rest of a name with a line break in it.
      else if (APPENDIX.test(line) || !/:\d+\)$/.test(line)) break
    }
    start += line.length + 1
  }
  return offsets
}

export function lineAt(text: string, start: number): string {
  const end = text.indexOf('\n', start)
  return text.slice(start, end < 0 ? text.length : end)
}

export const startsWithAt = (line: string): boolean => /^[ \t]*at /.test(line)

const isBrowserFrame = (line: string): boolean => isBareName(line) || isBrowserLine(line)

/** Where the message ends in the stack, or 0 when it has been changed since the throw. */
function endOfMessage(stack: string, message: string): number {
  return (
    endIfAt(stack, message, stack.indexOf(': ') + 2) ||
    endIfAt(stack, message, stack.indexOf(': ', parsePreamble(stack)?.end) + 2) ||
    // An error with an empty name has no type before its message.
    (stack.length > message.length ? endIfAt(stack, message, 0) : 0)
  )
}

function endIfAt(stack: string, message: string, start: number): number {
  const end = start + message.length
  const endsLine = end === stack.length || stack[end] === '\n' || stack[end] === '\r'
  if (!endsLine || stack.slice(start, end) !== message) return 0
  // The same words after a frame belong to an appended cause.
  return start > 0 && stack.lastIndexOf(FIRST_FRAME, start - 1) >= 0 ? 0 : end
}

/** Of several runs of frames the last is the error's own, short of any appended stack. */
function startOfV8Frames(stack: string, from: number): number | undefined {
  const nextCandidate = /(?:^|\n)(?=[ \t]*at )/g
  nextCandidate.lastIndex = from
  let runStart: number | undefined
  for (let match; (match = nextCandidate.exec(stack));) {
    let start = match.index + match[0].length
    let line = lineAt(stack, start)
    if (isV8Line(line)) {
      runStart = match.index
      while (start < stack.length && (startsWithAt(line) || BRIDGE.test(line))) {
        start += line.length + 1
        line = lineAt(stack, start)
      }
      if (APPENDIX.test(line)) break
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

/** Begins the stack of a different error, whose calls did not lead to this one. */
const OTHER_ERROR = /^\s*(?:caused? ?by\b|\[?(?:cause|errors)\]?:|(?:original|inner|nested)\b)/i

const MAX_LINES = 500
const MAX_LINE_LENGTH = 4096

/**
 * A library whose errors are made far from its caller may append the caller's stack, under a heading
 * of its choice. Adds those lines to `own`, if only they name the application. Newest call first.
 */
export function withAppendedOffsets(body: string, own: number[]): number[] {
  const last = own.at(-1)
  if (last === undefined || own.length > MAX_LINES) return own
  const appended: number[] = []
  let start = last + lineAt(body, last).length + 1
  for (let count = 0; start < body.length && count < MAX_LINES; count++) {
    const line = lineAt(body, start)
    if (OTHER_ERROR.test(line)) break
    if (isV8Line(line)) appended.push(start)
    start += line.length + 1
  }
  const isInApp = (offset: number): boolean => {
    const { file } = parseV8Line(lineAt(body, offset).slice(0, MAX_LINE_LENGTH))
    return file !== undefined && libraryOf(file) === undefined
  }
  return appended.some(isInApp) && !own.some(isInApp) ? [...own, ...appended] : own
}
