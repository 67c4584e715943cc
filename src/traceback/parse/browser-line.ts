import type * as StackTraceParser from 'stacktrace-parser'
import { parsePlace, pathOf, type Place } from './place'
import type { Frame } from '../types'

/** stacktrace-parser's patterns take more than linear time, so it gets short locations only. */
const MAX_PARSER_INPUT = 400

const WEB_URL = /^(?:https?|file|blob|webpack|resource):/
const ANY_URL = /^[a-z][\w+.-]*:\/\//i
const LINE_AND_COLUMN = /:\d+:\d+$/
const LINE = /(?::\d+|:0x[\da-f]+)$/
const SCRIPT_AND_LINE = /\.(?:[cm]?js|html?):\d+$/
const LONGEST_END = 48
const NATIVE = '[native code]'

/** Safari prints only a name for a function in evaluated code. */
const BARE_NAME = /^(?:[\w$]{1,100}|(?:eval|global|module) code)$/

/** Firefox puts what resumed a call before its name: "async*run", "promise callback*run". */
const ASYNC_CAUSE = /^[\w .]+\*/

/** Tells "run@https://a.test/a.js:1:2" from a line of a message, such as "git@a.test:22". */
export function isBrowserLine(line: string): boolean {
  const [name, location] = splitCall(line.trim())
  if (name?.includes(': ')) return false
  if (location === NATIVE) return true
  const end = location.slice(-LONGEST_END)
  if (name === undefined) {
    const isFile = !/\s/.test(location) && /[a-z][./]|[./][a-z]/i.test(location)
    return isFile && (LINE_AND_COLUMN.test(end) || SCRIPT_AND_LINE.test(end))
  }
  if (ANY_URL.test(location)) return LINE.test(end)
  return LINE_AND_COLUMN.test(end) || SCRIPT_AND_LINE.test(end)
}

export const isBareName = (line: string): boolean => BARE_NAME.test(line.trim())

/** Reads a frame as Firefox, Safari and React Native print it. */
export function parseBrowserLine(line: string): Frame {
  if (isBareName(line)) return { function: line.trim() }
  const [call = '', location] = splitCall(line.trim())
  const frame: Frame = placeOf(location)
  const name = call.replace(ASYNC_CAUSE, '')
  if (name) frame.function = name
  if (name !== call) frame.async = true
  return frame
}

/** Splits "name@location". An "@" may also stand in a quoted name, or in a scope's folder. */
function splitCall(call: string): [name: string | undefined, location: string] {
  if (ANY_URL.test(call) || call.startsWith('/')) return [undefined, call]
  const separator = /(?<!["'])@/.exec(call)?.index
  if (separator === undefined) return [undefined, call]
  return [call.slice(0, separator), call.slice(separator + 1)]
}

function placeOf(location: string): Place {
  if (location.length > MAX_PARSER_INPUT || !WEB_URL.test(location)) return parsePlace(location)
  if (location.includes('wasm-function')) return parsePlace(location)
  const { parse } = require('stacktrace-parser') as typeof StackTraceParser
  // It finds the file around "a.js line 2 > eval", and `new Function` is the same case.
  const [parsed] = parse(`@${location.replaceAll(' > Function', ' > eval')}`)
  if (!parsed?.file) return parsePlace(location)
  const place: Place = { file: pathOf(parsed.file) }
  if (parsed.lineNumber !== null) place.line = parsed.lineNumber
  if (parsed.column !== null) place.column = parsed.column
  return place
}
