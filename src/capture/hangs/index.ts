// A timer on the main thread (watch.ts) advances a shared counter. When the counter stops, a task on
// the watchdog thread (task.ts) interrupts the main thread, which then logs its own stack. If the main
// thread cannot, the task writes a record that was prepared ahead. threads.ts is for dumpThreads().
import { isMainThread } from 'node:worker_threads'
import { wholeNumber } from '../../options/check'
import { extractStack } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { checkInspector } from '../inspector'

export interface HangOptions extends CaptureOptions {
  /** How long the event loop may be blocked before that is logged. Default 1000. */
  thresholdMs?: number
}

export interface ThreadStack {
  /** 0 is the main thread. */
  threadId: number
  /** Oldest call first. An idle thread has none. */
  frames: Frame[]
  /** Set when the thread is blocked in native code, and could not give its stack. */
  unresponsive?: true
}

const DEFAULT_THRESHOLD_MS = 1000

/**
 * Logs the stack of a blocked event loop while it is still blocked, and the duration when it ends.
 *
 * @example
 * captureHangs({ thresholdMs: 500 })
 */
export const captureHangs: CaptureFn<HangOptions> = defineCapture<HangOptions>({
  name: 'captureHangs',
  rules: { thresholdMs: wholeNumber(1, 2 ** 31 - 1) },
  check() {
    if (isMainThread) checkInspector('captureHangs')
  },
  install([{ thresholdMs = DEFAULT_THRESHOLD_MS, logger }]) {
    // Workers are meant to run blocking code.
    if (!isMainThread) return () => {}
    const { HangWatch } = require('./watch') as typeof import('./watch')
    const watch = new HangWatch(thresholdMs, logger)
    return () => watch.stop()
  },
})

/**
 * Gives the stack of each thread of this process, whether it is idle or busy.
 *
 * @example
 * for (const { threadId, frames } of await dumpThreads()) {
 *   log.info({ threadId, running: frames.at(-1)?.function }, 'thread')
 * }
 */
export async function dumpThreads(): Promise<ThreadStack[]> {
  const own = extractStack({ skip: 1 })
  checkInspector('dumpThreads')
  const { collectThreadStacks } = require('./threads') as typeof import('./threads')
  return [...(await collectThreadStacks(own))]
    .sort(([a], [b]) => a - b)
    .map(([threadId, frames]) =>
      frames ? { threadId, frames } : { threadId, frames: [], unresponsive: true },
    )
}
