import { CORE, type InternalLogger } from '../../logger/internals'
import { NO_WAIT } from '../../output/exit-flush'

/** Sends what every buffer holds, for a thread whose timers may never run again. */
export function flushWithoutWaiting(logger: InternalLogger): void {
  for (const sink of logger[CORE].output.sinks) sink.flushSyncUntil(NO_WAIT)
}
