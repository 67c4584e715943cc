import type { Interrupt } from '../watchdog/thread'

export interface MemoryTaskSettings {
  /** When the main thread's next check is overdue, by now(). Each check moves it on. */
  overdueAt: Float64Array
  /** The task stores the default size of the young generation here. Node tells it only to workers. */
  youngMib: Int32Array
  /** The code that makes the main thread check its memory. */
  checkCode: string
}

/** Runs on the watchdog thread: interrupts a main thread that is too busy to check its memory. */
export function* interruptWhenOverdue(
  { overdueAt, youngMib, checkCode }: MemoryTaskSettings,
  interrupt: Interrupt,
): Generator<number, never> {
  const LONGEST_WAIT_MS = 100
  const ASK_AGAIN_MS = 10_000
  const { resourceLimits } = process.getBuiltinModule('node:worker_threads')
  Atomics.store(youngMib, 0, Math.ceil(resourceLimits.maxYoungGenerationSizeMb || 1))
  Atomics.notify(youngMib, 0)

  for (;;) {
    const due = overdueAt[0]!
    const earlyMs = due - process.uptime() * 1000
    if (earlyMs > 0) {
      yield earlyMs
      continue
    }
    interrupt(checkCode)
    // A thread in native code answers when it returns, and requests would pile up until then.
    for (let waitedMs = 0; overdueAt[0] === due && waitedMs < ASK_AGAIN_MS;) {
      const waitMs = Math.min(1 + waitedMs / 8, LONGEST_WAIT_MS)
      waitedMs += waitMs
      yield waitMs
    }
  }
}
