import { nextTurn, now } from '../../src/output/clock'

/** The longest that the work holds the event loop. A host can have many files and sockets. */
const SLICE_MS = 2

/** Work that yields wherever it can pause, so that it runs with an event loop and without. */
export type Steps<T> = Generator<void, T, void>

export async function inSlices<T>(steps: Steps<T>): Promise<T> {
  // The caller may be in the middle of a log call.
  await Promise.resolve()
  for (;;) {
    const step = runUntil(now() + SLICE_MS, steps)
    if (step.done) return step.value
    await nextTurn()
  }
}

export function runUntil<T>(deadline: number, steps: Steps<T>): IteratorResult<void, T> {
  for (;;) {
    const step = steps.next()
    if (step.done || now() >= deadline) return step
  }
}
