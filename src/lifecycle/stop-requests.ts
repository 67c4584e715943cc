// Signals that ask the process to stop. An exit that follows one is a wanted stop, and no failure.
import type { EventEmitter } from 'node:events'
import { now } from '../output/clock'
import { watchEvents } from '../runtime/events'

type Signal = NodeJS.Signals

/** When each signal last arrived, on the clock of now(). */
export type SignalTimes = ReadonlyMap<Signal, number>

const STOP_REQUESTS: Signal[] = ['SIGTERM', 'SIGINT', 'SIGQUIT', 'SIGBREAK']

/** SIGHUP may stop a program too, but to one that survives it, it means "reload". */
const WATCHED_SIGNALS: Signal[] = [...STOP_REQUESTS, 'SIGHUP']

/** An exit this soon after a request to stop is caused by it. Kubernetes waits 30 s, systemd 90. */
const STOP_WINDOW_MS = 120_000

/** The requests to stop that are recent enough to be the reason for an exit now. */
export const recentStopRequests = (times: SignalTimes): Signal[] =>
  STOP_REQUESTS.filter((signal) => now() - (times.get(signal) ?? -Infinity) < STOP_WINDOW_MS)

/** Records the stop signals that the program's own listeners get, without adding a listener. */
export class StopSignals {
  private readonly times = new Map<Signal, number>()
  private users = 0
  private unpatch: (() => void) | undefined

  /** Whether any has arrived, SIGHUP included, however long ago. */
  get hasAny(): boolean {
    return this.times.size > 0
  }

  /** The last request to stop, if it is recent enough to be the reason for an exit now. */
  get recentRequest(): Signal | undefined {
    const { times } = this
    return recentStopRequests(times).sort((a, b) => times.get(b)! - times.get(a)!)[0]
  }

  /** Records signals until each caller has called the function that it got back. */
  watch(): () => void {
    this.users++
    this.unpatch ??= watchEvents(process, (event) => {
      if (WATCHED_SIGNALS.includes(event as Signal)) this.times.set(event as Signal, now())
    })
    return () => {
      if (--this.users > 0) return
      this.unpatch?.()
      this.unpatch = undefined
      this.times.clear()
    }
  }

  /**
   * Makes watch() see the signals whose listeners are older than it, by adding those again. Node
   * delivers a signal to the process.emit() that there was when its first listener was added.
   */
  includeEarlierListeners(): void {
    for (const signal of WATCHED_SIGNALS) {
      const listeners = (process as EventEmitter).rawListeners(signal) as (() => void)[]
      if (listeners.length > 0) process.removeAllListeners(signal)
      for (const listener of listeners) process.on(signal, listener)
    }
  }
}
