// The flushes of a process that is about to be frozen or killed. Each covers the transports of every logger.
import { now } from '../../output/clock'
import { FlushOrder, NO_WAIT, startNetworkFlush, transportsToFlush } from '../../output/exit-flush'
import { freezing } from '../../runtime/freezing'

/** The part of an invocation's time that a flush leaves for the answer. */
const ANSWER_MS = 100

const deadlineFor = (timeoutAt: number): number =>
  Math.min(now() + freezing.flushMs, timeoutAt - ANSWER_MS)

export async function flushBeforeFreeze(timeoutAt: number): Promise<void> {
  const deadline = deadlineFor(timeoutAt)
  await Promise.all(transportsToFlush().map((transport) => transport.flushUntil(deadline)))
  flushNotices()
}

export function flushBeforeFreezeSync(timeoutAt: number): void {
  const deadline = deadlineFor(timeoutAt)
  const transports = transportsToFlush()
  startNetworkFlush(transports)
  for (const transport of transports) transport.flushSyncUntil(deadline)
  flushNotices()
}

/** Starts to send everything, with the counts of repeats. It does not wait, as the handler may yet finish. */
export function flushBeforeTimeout(timeoutAt: number): void {
  freezing.isLastFlush = true
  for (const transport of transportsToFlush()) void transport.flushUntil(timeoutAt)
  freezing.isLastFlush = false
}

/** A delivery that failed during the flush has been reported to the local transports since theirs. */
function flushNotices(): void {
  for (const transport of transportsToFlush()) {
    if (transport.flushOrder !== FlushOrder.network) transport.flushSyncUntil(NO_WAIT)
  }
}
