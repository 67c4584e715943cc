// The flushes of an ending process. Each covers the transports of every logger.
import { startDeadline, startNetworkFlush, transportsToFlush } from '../output/exit-flush'

/** Whether a transport holds records that a synchronous flush would lose. */
export const needsEventLoop = (): boolean =>
  transportsToFlush().some((transport) => transport.needsEventLoop)

/** Lets the record that ends the process skip the rate limits, which those of critical() do not. */
export function prioritizeLastRecords(): void {
  for (const transport of transportsToFlush()) transport.prioritizeLastRecord?.()
}

/** Flushes and ends every transport while the event loop still runs. */
export async function flushAndEndAll(deadline: number): Promise<void> {
  await Promise.all(
    transportsToFlush().map(async (transport) => {
      await transport.flushUntil(deadline)
      await transport.afterLastFlush?.(deadline, false)
    }),
  )
}

/** For an event loop that has run empty: awaits what the flush at exit could not get out. */
export async function flushBeforeExit(now: number): Promise<void> {
  await Promise.all(
    transportsToFlush()
      .filter((transport) => transport.needsEventLoop)
      .map(async (transport) => {
        await transport.flushUntil(now + transport.timeoutMs)
        await transport.afterLastFlush?.(now + transport.timeoutMs, true)
      }),
  )
}

/** Flushes every transport without an event loop. `durable` also syncs files to the disk. */
export function flushAllSync(durable: boolean): void {
  const transports = transportsToFlush()
  if (transports.length === 0) return
  const longest = transports.reduce((most, { timeoutMs }) => Math.max(most, timeoutMs), 0)
  const deadline = startDeadline(longest)
  prioritizeLastRecords()
  startNetworkFlush(transports)
  for (const transport of transports) transport.finish(deadline, durable)
}
