// Frame lines of the form "at name (location)". They are parsed here, because every logged error
// has them and stacktrace-parser misreads many: see test/traceback/browser.test.mjs.
import type { Frame } from '../types'
import { parsePlace } from './place'

const AT = /^[ \t]*at /

/** How a location ends. `util.inspect` puts " {" or "," after the last frame. */
const LOCATION_END = /(?::\d+|:0x[\da-f]+|\)|<anonymous>|native|unknown location)(?: \{|,)?\s*$/
const POSITION_END = /:\d+\)?\s*$/
/** Only the end of a line is matched against those two patterns, which keeps the time linear. */
const END_LENGTH = 48

/** A parenthesis that opens an absolute path, a URL or a built-in's location. */
const OPENS_ABSOLUTE_LOCATION =
  / \((?=[\\/]|[a-z]:[\\/]|[a-z][\w+.-]{0,30}:\/\/|(?:node|blob|data):|<anonymous>)/gi

const EVAL = 'eval at '
const MAX_EVAL_DEPTH = 32
const ASYNC = 'async '

export const startsWithAt = (line: string): boolean => AT.test(line)

/** Tells "    at run (a.js:1:2)" from a line of a message, such as "at least one is needed". */
export function isV8Line(line: string): boolean {
  if (!AT.test(line)) return false
  const end = line.slice(-END_LENGTH)
  return POSITION_END.test(end) || (!line.startsWith('at') && LOCATION_END.test(end))
}

/** Parses a frame as Node, Chrome, Deno, Bun and Hermes print it. */
export function parseV8Line(line: string): Frame {
  const call = line
    .replace(AT, '')
    .trimEnd()
    .replace(/(?: \{|,)$/, '')
  let [name, location] = splitCall(call)
  const isAsync = (name || location).startsWith(ASYNC)
  if (isAsync && name) name = name.slice(ASYNC.length)
  else if (isAsync) location = location.slice(ASYNC.length)

  const frame: Frame = parsePlace(evalCallSite(location))
  if (name && name !== '<anonymous>') frame.function = name
  if (isAsync) frame.async = true
  return frame
}

/** Splits "name (location)". Both may hold spaces and parentheses, balanced or not. */
function splitCall(call: string): [name: string, location: string] {
  if (!call.endsWith(')')) return ['', call]
  // `open` is the index of the parenthesis before the location, or -1.
  let open = call.indexOf(` (${EVAL}`) + 1
  open ||= absoluteOpening(call) ?? balancedOpening(call) ?? call.indexOf('(')
  return open < 0 ? ['', call] : [call.slice(0, open).trimEnd(), call.slice(open + 1, -1)]
}

/** Finds the parenthesis that opens an absolute path or a URL. */
function absoluteOpening(call: string): number | undefined {
  let open: number | undefined
  OPENS_ABSOLUTE_LOCATION.lastIndex = 0
  while (OPENS_ABSOLUTE_LOCATION.test(call)) {
    const next = OPENS_ABSOLUTE_LOCATION.lastIndex - 1
    // An earlier match that is closed by now was part of the name: "GET (/users) (/srv/a.js:1:2)".
    if (open !== undefined && call.indexOf(')', open) > next) break
    open = next
  }
  return open
}

/** Finds the parenthesis that pairs with the last one. */
function balancedOpening(call: string): number | undefined {
  let depth = 0
  for (let index = call.length - 1; index >= 0; index--) {
    if (call[index] === ')') depth++
    else if (call[index] === '(' && --depth === 0) return index
  }
  return undefined
}

/** Evaluated code has no file, so "eval at run (a.js:1:2), <anonymous>:3:4" counts as a.js:1:2. */
function evalCallSite(location: string): string {
  for (let depth = 0; depth < MAX_EVAL_DEPTH && location.startsWith(EVAL); depth++) {
    location = splitCall(location.slice(EVAL.length, location.lastIndexOf(')') + 1))[1]
  }
  return location
}
