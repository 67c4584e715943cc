import type { CallStack } from './stacks/call-stack'
import { codeAt } from './deep/source'
import type { Wait } from './waits'

// A consumer that waits for its next job and a main() that is stuck look the same to V8.
// What tells them apart is how they are written.

const ASYNC_GENERATOR = /\basync\s*(?:function\s*)?\*/
const OPEN_ENDED_LOOP = /\bfor\s*\(\s*;\s*;|\bwhile\s*\(\s*!?[\w$.#]+(?<!\.length|\.size)\s*\)/
/** Code that says it should not keep the process alive, or that waits to be told to stop. */
const OPTIONAL = /\.unref\(|\bref:\s*false|['"`](?:SIG[A-Z\d]+|abort)['"`]/
const SERVER_EVENT = /['"`](?:close|connection|request)['"`]/

/** Whether a program that has done its work may well be left at this await. */
export function waitsByDesign({ at, awaited }: Wait, hasServer: boolean): boolean {
  const { blocks, statement } = codeAt(at.text())
  const awaitedCode = awaited?.isCalledByApp() ? codeAt(awaited.text()).statement : []
  const code = [...statement, ...awaitedCode].join('\n')
  return (
    /\bfor\s+await\b/.test(statement[0] ?? '') ||
    (awaited !== undefined && isForNextItemOrTimer(awaited)) ||
    ASYNC_GENERATOR.test(codeAt(`\n    at ${at.functionStart()}`).frame.source ?? '') ||
    blocks.some((head) => OPEN_ENDED_LOOP.test(head)) ||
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
