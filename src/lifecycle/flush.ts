import { type Flushable, startDeadline, transportsToFlush } from '../output/exit-flush'

export const needsEventLoop = (): boolean =>
  transportsToFlush().some((transport) => transport.needsEventLoop)

/** This is how a transport tells the record that ends the process from those of critical(). */
export function noteEnding(): void {
  for (const transport of transportsToFlush()) transport.noteEnding()
}

/** Flushes and ends every transport of every logger while the event loop still runs. */
export async function flushAndEndAll(deadline: number): Promise<void> {
  await Promise.all(transportsToFlush().map((transport) => flushAndEnd(transport, deadline, true)))
}

/**
 * Awaits what the synchronous flush at exit could not get out. `exit` listeners may still log, so
 * a stream stays open unless it commits only when it is ended.
 */
export async function flushBeforeExit(now: number): Promise<void> {
  await Promise.all(
    transportsToFlush()
      .filter((transport) => transport.needsEventLoop)
      .map((transport) =>
        flushAndEnd(transport, now + transport.timeoutMs, transport.commitsOnEnd),
      ),
  )
}

async function flushAndEnd(transport: Flushable, deadline: number, end: boolean): Promise<void> {
  await transport.flushBy(deadline)
  if (end) await transport.endBy(deadline)
}

/** Flushes every transport without an event loop. `durably` also has files synced to the disk. */
export function flushAllSync(durably: boolean): void {
  const transports = transportsToFlush()
  if (transports.length === 0) return
  const longest = transports.reduce((most, { timeoutMs }) => Math.max(most, timeoutMs), 0)
  const deadline = startDeadline(longest)
  noteEnding()
  for (const transport of transports) transport.hurry()
  for (const transport of transports) transport.finishBy(deadline, durably)
}
