// The two ways from a captured signal to the end of the process.
import { now, setTimeout } from '../output/clock'
import { activeResources, hasNewResources, isServerClosing } from '../runtime/activity'
import type { Cause } from './cause'
import { ending } from './ending'
import { runSignalExitHandlers } from './signals'

export interface SignalStop {
  signal: NodeJS.Signals
  cause: Cause
  /** Makes the record for a shutdown that has not finished in time. */
  lateCause(): Cause
}

/** The part of `timeoutMs` that hooks and transports get after a program that has used it all. */
const OVERTIME_SHARE = 0.2
const POLL_MS = 50

/** Runs the hooks and ends the process by the signal. */
export async function stopBySignal(stop: SignalStop): Promise<void> {
  const { signal, cause } = stop
  ending.noteSignal(signal)
  ending.begin(cause)
  await ending.runHooks(cause)
  // A handler of signal-exit returns true to say that it will end the process itself.
  if (runSignalExitHandlers(signal, cause.onHookFailure)) {
    endWhenLate(stop, ending.deadline - now() - (cause.timeoutMs * OVERTIME_SHARE) / 2)
  } else {
    await ending.drainAndExit(cause, signal)
  }
}

/** Leaves the shutdown to the program's own listener, which Node is about to call. */
export function waitForProgram(stop: SignalStop): void {
  const { signal, cause } = stop
  ending.noteSignal(signal)
  ending.startDeadline(cause.timeoutMs * (1 + OVERTIME_SHARE))
  ending.begin(cause)
  endWhenLate(stop, cause.timeoutMs)

  // A hook may close what the program's shutdown still needs, or what keeps it from ever finishing.
  const before = activeResources()
  function runHooksWhenIdle(): void {
    if (ending.phase !== 'stopping') return
    if (isServerClosing() || hasNewResources(before)) setTimeout(runHooksWhenIdle, POLL_MS).unref()
    else void ending.runHooks(cause)
  }
  setTimeout(runHooksWhenIdle, POLL_MS).unref()
}

function endWhenLate(stop: SignalStop, afterMs: number): void {
  setTimeout(
    () => {
      if (ending.phase === 'stopping') void ending.drainAndExit(stop.lateCause(), stop.signal)
    },
    Math.max(0, afterMs),
  ).unref()
}
