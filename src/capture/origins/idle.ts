import { extractFrames } from '../../traceback/extract'
import type { CallStack } from './call-stack'
import type { Wait } from './waits'

// A consumer that waits for its next job and a main() that is stuck look the same to V8.
// What tells them apart is how they are written.

const LINES_AROUND = 60
const ASYNC_GENERATOR = /\basync\s*(?:function\s*)?\*/
const OPEN_ENDED_LOOP = /\bfor\s*\(\s*;\s*;|\bwhile\s*\(\s*!?[\w$.#]+(?<!\.length|\.size)\s*\)/
/** Code that says it should not keep the process alive, or that waits to be told to stop. */
const OPTIONAL = /\.unref\(|\bref:\s*false|['"`](?:SIG[A-Z\d]+|abort)['"`]/
const SERVER_EVENT = /['"`](?:close|connection|request)['"`]/

/** Whether a program that has done its work may well be left at this await. */
export function waitsByDesign({ at, awaited }: Wait, hasServer: boolean): boolean {
  const { blocks, statement } = codeAt(at.text())
  const code = `${statement}\n${awaited?.isCalledByApp() ? codeAt(awaited.text()).statement : ''}`
  return (
    /\bfor\s+await\b/.test(statement) ||
    (awaited !== undefined && isForNextItemOrTimer(awaited)) ||
    ASYNC_GENERATOR.test(codeAt(`\n    at ${at.functionStart()}`).statement.split('\n')[0] ?? '') ||
    OPEN_ENDED_LOOP.test(blocks) ||
    OPTIONAL.test(code) ||
    (hasServer && SERVER_EVENT.test(code))
  )
}

/** A timer that the event loop has not waited for is one that was told not to keep it alive. */
function isForNextItemOrTimer(awaited: CallStack): boolean {
  const frames = awaited.frames()
  const called = frames.slice(frames.findLastIndex((frame) => frame.inApp) + 1)
  return called.some(
    (frame) => frame.file === 'node:timers/promises' || /(?:^|\.)next$/.test(frame.function ?? ''),
  )
}

/** By indentation: the newest line of the application with what continues it, and the heads of its blocks. */
function codeAt(calls: string): { statement: string; blocks: string } {
  const frames = extractFrames(`Error${calls}`, { source: true, contextLines: LINES_AROUND })
  const frame = frames.findLast(({ inApp }) => inApp) ?? {}
  const { before = [], after = [] } = frame
  const source = ' '.repeat(frame.sourceIndent ?? 0) + (frame.source ?? '')
  const end = after.findIndex((line) => indentOf(line) <= indentOf(source))
  const blocks = [source]
  for (const line of before.toReversed()) {
    if (indentOf(line) < indentOf(blocks.at(-1) ?? '')) blocks.push(line)
  }
  const statement = [source, ...after.slice(0, end < 0 ? undefined : end)].join('\n')
  return { statement, blocks: blocks.join('\n') }
}

const indentOf = (line: string): number => (line.trim() ? line.search(/\S/) : Infinity)
