/** The order of writing and of flushing: what is surest and fastest goes first. */
export const FlushOrder = { file: 0, stream: 1, network: 2 } as const
export type FlushOrder = (typeof FlushOrder)[keyof typeof FlushOrder]

/** A transport that may still hold records when the process ends. Its methods never throw. */
export interface Flushable {
  readonly flushOrder: FlushOrder
  readonly timeoutMs: number
  /** Whether it holds records that only flushBy() or endBy() can get out. */
  readonly needsEventLoop: boolean
  /** Whether its records count only once it has been ended, as with a compressing stream. */
  readonly commitsOnEnd: boolean
  /** Told that a record which ends the process has just been written, or is about to be. */
  noteEnding(): void
  hurry(): void
  flushBy(deadline: number): Promise<void>
  endBy(deadline: number): Promise<void>
  finishBy(deadline: number, durably: boolean): void
}

/** What transports may know of the ending of the process. src/lifecycle owns that state. */
export interface EndingState {
  /** The time on the clock of now() by which every wait must be over. */
  readonly deadline: number
  /** True once nothing later will flush, as in an `exit` listener. */
  readonly isLastChance: boolean
  /** Sets the deadline, unless there is one already, and returns it. */
  startDeadline(timeoutMs: number): number
  /** Listens for the end of the process until the returned function is called. */
  watch(): () => void
}

const registered = new Set<Flushable>()
let ending: EndingState | undefined
let stopWatching: (() => void) | undefined

/** Imports go one way, so src/lifecycle hands its state down with this. */
export function followEnding(state: EndingState): void {
  ending = state
}

export const endingDeadline = (): number => ending?.deadline ?? Infinity

export const isExiting = (): boolean => ending?.isLastChance ?? false

/** For a wait under isLastChance(). No wait outlasts the first one that was started. */
export const startDeadline = (timeoutMs: number): number => ending?.startDeadline(timeoutMs) ?? 0

/** Makes sure that `transport` is flushed when the process ends, whichever logger it is on. */
export function registerForExitFlush(transport: Flushable): void {
  registered.add(transport)
  stopWatching ??= ending?.watch()
}

export function unregisterFromExitFlush(transport: Flushable): void {
  registered.delete(transport)
  if (registered.size > 0) return
  stopWatching?.()
  stopWatching = undefined
}

/** The transports of every logger, in the order in which to flush them. */
export const transportsToFlush = (): Flushable[] =>
  [...registered].sort((a, b) => a.flushOrder - b.flushOrder)
