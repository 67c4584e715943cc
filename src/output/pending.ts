import { now } from './clock'

/** The order of writing and of flushing: what is surest and fastest goes first. */
export const Reach = { file: 0, stream: 1, network: 2 } as const
export type Reach = (typeof Reach)[keyof typeof Reach]

/** A transport that may still hold records when the process ends. Its methods never throw. */
export interface Pending {
  readonly reach: Reach
  readonly timeoutMs: number
  /** Whether it holds records that only flushBy() can get out. */
  readonly needsEventLoop: boolean
  /** Told that a record which ends the process has just been written, or is about to be. */
  noteEnding(): void
  hurry(): void
  flushBy(deadline: number): Promise<void>
  tidyBy(deadline: number): Promise<void>
  finishBy(deadline: number, durably: boolean): void
}

/** A loop can ask for the end again and again, and each time would take a record past the limits. */
const MAX_ENDINGS_NOTED = 8

const pending = new Set<Pending>()
let listening = false
let finalDeadline: number | undefined
let finished = false
let endings = 0

/** Makes sure that `transport` is flushed when the process ends, whichever logger it is on. */
export function hold(transport: Pending): void {
  pending.add(transport)
  if (listening) return
  listening = true
  process.on('exit', () => {
    // After finishAll(), each record is flushed as it is written.
    if (!finished) finishAll(false)
  })
}

export function letGo(transport: Pending): void {
  pending.delete(transport)
}

/** Starts the countdown to the end of the process. No wait outlasts the first one started. */
export const countDown = (timeoutMs: number): number => (finalDeadline ??= now() + timeoutMs)

/**
 * The same for a cause of the end: fatal(), shutdown(), a crash or a signal. Each calls this right
 * after its record, which is how a transport tells that record from those of critical().
 */
export function endWithin(timeoutMs: number): number {
  const deadline = countDown(timeoutMs)
  if (endings++ < MAX_ENDINGS_NOTED) for (const transport of pending) transport.noteEnding()
  return deadline
}

/** Cuts the countdown short: nothing is waited for any more. */
export function expireDeadline(): void {
  finalDeadline = now()
}

export const endingDeadline = (): number => finalDeadline ?? Infinity

export const isExiting = (): boolean => (process as { _exiting?: boolean })._exiting === true

/** True once nothing later will flush: in an `exit` listener, or after finishAll(). */
export const isLastChance = (): boolean => finished || isExiting()

/** For a process that goes on after all, as it does when a test replaces process.exit(). */
export function cancelEnding(): void {
  finalDeadline = undefined
  finished = false
  endings = 0
}

export const needsEventLoop = (): boolean =>
  [...pending].some((transport) => transport.needsEventLoop)

/** Flushes and tidies every transport of every logger while the event loop still runs. */
export async function flushAll(deadline: number): Promise<void> {
  await Promise.all(
    [...pending].flatMap((transport) => [transport.flushBy(deadline), transport.tidyBy(deadline)]),
  )
}

/** The same without an event loop. `durably` also has files synced to the disk. */
export function finishAll(durably: boolean): void {
  const transports = [...pending].sort((a, b) => a.reach - b.reach)
  finished = true
  if (transports.length === 0) return
  const deadline = countDown(Math.max(...new Set(transports.map(({ timeoutMs }) => timeoutMs))))
  for (const transport of transports) transport.noteEnding()
  for (const transport of transports) transport.hurry()
  for (const transport of transports) transport.finishBy(deadline, durably)
}
