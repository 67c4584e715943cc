import { CORE, type InternalLogger } from '../../logger/internals'
import { now } from '../../output/clock'
import { FlushOrder } from '../../output/exit-flush'

/** Gets the records out of every buffer, on a thread whose timers may never run again. */
export function flushWithoutWaiting(logger: InternalLogger): void {
  for (const sink of logger[CORE].output.sinks) {
    sink.hurry()
    // Waiting for the network would block the program, and another thread does the sending.
    if (sink.flushOrder !== FlushOrder.network) sink.flushSyncBy(now())
  }
}
