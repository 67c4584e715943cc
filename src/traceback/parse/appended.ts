import { libraryOf } from './place'
import { lineAt } from './stack-text'
import { isV8Line, parseV8Line } from './v8-line'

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
