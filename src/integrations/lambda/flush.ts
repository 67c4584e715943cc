// The flushes of a process that is about to be frozen or killed. Each covers the transports of every logger.
import { now } from '../../output/clock'
import { isLocal, NO_WAIT, startNetworkFlush, transportsToFlush } from '../../output/exit-flush'
import { freezing } from '../../runtime/freezing'

/** A flush ends this long before the timeout, so that the runtime can still send the response. */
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

/** Flushes the local transports again, since they may now hold the report of a failed delivery. */
function flushNotices(): void {
  for (const transport of transportsToFlush()) {
    if (isLocal(transport)) transport.flushSyncUntil(NO_WAIT)
  }
}
