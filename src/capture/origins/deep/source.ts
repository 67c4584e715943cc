// Answers two questions that no hook of V8 can, by reading the application's source.
import { extractFrames } from '../../../traceback/extract'
import type { Frame } from '../../../traceback/types'
import { CallStack } from '../stacks/call-stack'
import type { Wait } from './waits'

const CONTEXT_LINES = 60

const ASYNC_GENERATOR = /\basync\s*(?:function\s*)?\*/
const OPEN_ENDED_LOOP = /\bfor\s*\(\s*;\s*;|\bwhile\s*\(\s*!?[\w$.#]+(?<!\.length|\.size)\s*\)/
const UNREF_OR_STOP_EVENT = /\.unref\(|\bref:\s*false|['"`](?:SIG[A-Z\d]+|abort)['"`]/
const SERVER_EVENT = /['"`](?:close|connection|request)['"`]/

/**
 * Whether a program that has done its work may well be left at this await. To V8, a consumer that
 * waits for its next job looks the same as a main() that is stuck.
 */
export function isIdleWait({ at, awaited }: Wait, hasServer: boolean): boolean {
  const { blocks, statement } = sourceAt(at.text())
  const awaitedStatement = awaited?.isCalledByApp() ? sourceAt(awaited.text()).statement : []
  const code = [...statement, ...awaitedStatement].join('\n')
  const frames = awaited?.frames() ?? []
  const callees = frames.slice(frames.findLastIndex((frame) => frame.inApp) + 1)
  return (
    /\bfor\s+await\b/.test(statement[0] ?? '') ||
    callees.some((frame) => /(?:^|\.)next$/.test(frame.function ?? '')) ||
    // A timer that is still pending when the event loop is empty must have been unref'd.
    callees.some((frame) => frame.file === 'node:timers/promises') ||
    ASYNC_GENERATOR.test(sourceAt(`\n    at ${at.functionStart()}`).frame.source ?? '') ||
    blocks.some((head) => OPEN_ENDED_LOOP.test(head)) ||
    UNREF_OR_STOP_EVENT.test(code) ||
    (hasServer && SERVER_EVENT.test(code))
  )
}

/**
 * Moves the stack of an async function's start to the line at which it has returned a thenable, such
 * as a query builder. No hook runs at that moment, so this works only if it has one `return`.
 */
export function returnLineOf(start: CallStack): CallStack | undefined {
  const { frame, statement } = sourceAt(start.text())
  const returns = statement.flatMap((text, offset) =>
    /\breturn\s+[^\s;]/.test(text) ? offset : [],
  )
  // An arrow function without braces returns where it starts.
  if (returns.length === 0 && /=>\s*[^\s{]/.test(statement[0] ?? '')) return start
  const [offset] = returns
  if (offset === undefined || returns.length > 1 || frame.line === undefined) return undefined
  const place = `${frame.file}:${frame.line + offset}`
  const top = `\n    at ${frame.function ? `${frame.function} (${place})` : place}`
  const stack = `Error${start.text().replace(/^\n.*/, () => top)}`
  return new CallStack({ name: 'Error', message: '', stack }, 0)
}

/** The source around a line, with the structure that its indentation shows. */
interface Source {
  frame: Frame
  /** The line, and the more indented lines that continue it. */
  statement: string[]
  /** The line, and the first line of each block that it is in. */
  blocks: string[]
}

/** The source at the application's newest frame in `frameLines`. */
function sourceAt(frameLines: string): Source {
  const frames = extractFrames(`Error${frameLines}`, { source: true, contextLines: CONTEXT_LINES })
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
