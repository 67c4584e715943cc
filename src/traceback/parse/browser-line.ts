// Frame lines of the form "name@location", as Firefox, Safari and React Native print them.
// stacktrace-parser reads them. Each exception to that has a row in test/traceback/browser.test.mjs,
// which shows what the library makes of such a line.
import type * as StackTraceParser from 'stacktrace-parser'
import type { Frame } from '../types'
import { filePlace, parsePlace } from './place'

/** stacktrace-parser's patterns take more than linear time, so it gets short lines only. */
const MAX_LIBRARY_INPUT = 400

/** The library takes `fileUpload` for a URL, splits a name at "@", and drops its parentheses. */
const MISREAD_NAME = /^(?:file|http|blob|chrome|webpack|rsc|resource)|@|\)$/i
/** It also misreads `new Function`, WebAssembly, line separators, and "@" outside a web URL. */
const MISREAD_LOCATION = / > Function|wasm-function|[\r\u2028\u2029]|^(?!https?:).*@/

/** Firefox writes "URL line 2 > eval:1:9" for code that line 2 of that script evaluated. */
const EVALUATED_AT =
  /^((?:https?|file|blob|webpack|resource):\S*) line (\d+) > (?:eval|Function).*/s

/** Safari prints only a name for a function in evaluated code. */
const BARE_NAME = /^(?:[\w$]{1,100}|(?:eval|global|module) code)$/

/** Firefox puts what resumed a call before its name: "async*run", "promise callback*run". */
const ASYNC_CAUSE = /^[\w .]+\*/

const URL_START = /^[a-z][\w+.-]*:\/\//i
const ENDS_IN_POSITION = /(?::\d+|\.(?:[cm]?js|html?)):\d+$/
const ENDS_IN_LINE_OR_OFFSET = /(?::\d+|:0x[\da-f]+)$/
/** Only the end of a line is matched against those two patterns, which keeps the time linear. */
const END_LENGTH = 48

export const isBareName = (line: string): boolean => BARE_NAME.test(line.trim())

/**
 * Tells "run@https://a.test/a.js:1:2" from a line of a message, such as "git@a.test:22", which
 * stacktrace-parser would take for a frame.
 */
export function isBrowserLine(line: string): boolean {
  const [name, location] = splitCall(line.trim())
  if (name?.includes(': ')) return false
  if (location === '[native code]') return true
  const end = location.slice(-END_LENGTH)
  if (name === undefined) {
    const isFile = !/\s/.test(location) && /[a-z][./]|[./][a-z]/i.test(location)
    return isFile && ENDS_IN_POSITION.test(end)
  }
  return (URL_START.test(location) ? ENDS_IN_LINE_OR_OFFSET : ENDS_IN_POSITION).test(end)
}

/** Parses a line that `isBrowserLine` or `isBareName` accepts. */
export function parseBrowserLine(line: string): Frame {
  const call = line.trim()
  if (isBareName(call)) return { function: call }

  const [writtenName, location] = splitCall(call)
  let name = writtenName
  let frame: Frame
  if (
    call.length > MAX_LIBRARY_INPUT ||
    MISREAD_NAME.test(name ?? '') ||
    MISREAD_LOCATION.test(location)
  ) {
    frame = parsePlace(location.replace(EVALUATED_AT, '$1:$2'))
  } else {
    const { parse } = require('stacktrace-parser') as typeof StackTraceParser
    const [parsed] = parse(call)
    frame = filePlace(parsed?.file ?? '')
    if (typeof parsed?.lineNumber === 'number') frame.line = parsed.lineNumber
    if (typeof parsed?.column === 'number') frame.column = parsed.column
    // The library calls a function that has no name "<unknown>".
    name &&= parsed?.methodName
  }

  const ownName = name?.replace(ASYNC_CAUSE, '')
  if (ownName) frame.function = ownName
  if (ownName !== name) frame.async = true
  return frame
}

/** Splits "name@location". An "@" may also be part of a quoted name, or of a scope's folder. */
function splitCall(call: string): [name: string | undefined, location: string] {
  if (URL_START.test(call) || call.startsWith('/')) return [undefined, call]
  const separator = /(?<!["'])@/.exec(call)?.index
  if (separator === undefined) return [undefined, call]
  return [call.slice(0, separator), call.slice(separator + 1)]
}
