/** The order in which transports are written and flushed: the fastest and most reliable first. */
export const FlushOrder = { file: 0, stream: 1, network: 2 } as const
export type FlushOrder = (typeof FlushOrder)[keyof typeof FlushOrder]

/**
 * A transport, as the ending of the process sees it. Its methods never throw or reject. None is
 * called flush(), flushSync() or end(), which pino would call with other arguments on its stream.
 */
export interface Flushable {
  readonly flushOrder: FlushOrder
  readonly timeoutMs: number
  /** Waits until the records so far have gone out, while the event loop runs. */
  flushUntil(deadline: number): Promise<void>
  /** Blocks the thread until the records so far have gone out. */
  flushSyncUntil(deadline: number): void
  /** The last flushSyncUntil(). It reports unsent records as lost. `durable` also syncs a file to disk. */
  finish(deadline: number, durable: boolean): void

  /** Only a user's stream has this: whether it holds records that flushSyncUntil() cannot get out. */
  readonly needsEventLoop?: boolean
  /**
   * Only files and a user's streams have this: the work that follows the last flushUntil() and needs the
   * event loop. `mayLogMore` says that the program may yet go on, because its loop only ran empty.
   */
  afterLastFlush?(deadline: number, mayLogMore: boolean): Promise<void>
  /** Only network transports have this. It is called around the record that ends the process. */
  prioritizeLastRecord?(): void
}

/** Whether a transport is a file or a stream, as opposed to one that delivers from a thread. */
export const isLocal = (transport: Flushable): boolean =>
  transport.flushOrder !== FlushOrder.network

/** The deadline of a flush that only starts the sending. */
export const NO_WAIT = 0

/** Lets the threads of the network transports deliver while the other transports are flushed. */
export function startNetworkFlush(transports: readonly Flushable[]): void {
  for (const transport of transports) {
    if (!isLocal(transport)) transport.flushSyncUntil(NO_WAIT)
  }
}

/** What transports may know of the ending of the process. src/lifecycle owns that state. */
export interface EndingState {
  /** The time on the clock of now() by which every wait must be over. */
  readonly deadline: number
  /** True once nothing later will flush, as in an `exit` listener. */
  readonly isExiting: boolean
  /** Sets the deadline, unless there is one already, and returns it. */
  startDeadline(timeoutMs: number): number
  /** Listens for the end of the process until the returned function is called. */
  watch(): () => void
}

const registered = new Set<Flushable>()
let ending: EndingState | undefined
let stopWatching: (() => void) | undefined

/** src/lifecycle passes its state in with this, because src/output may not import it. */
export function followEnding(state: EndingState): void {
  ending = state
}

export const endingDeadline = (): number => ending?.deadline ?? Infinity

export const isExiting = (): boolean => ending?.isExiting ?? false

/** The deadline for a wait while isExiting(). All such waits share the first one that was set. */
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
