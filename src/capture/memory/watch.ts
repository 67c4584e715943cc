import { randomUUID } from 'node:crypto'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { afterLogging } from '../../logger/log'
import { CORE, type InternalLogger } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { clearTimeout, now, setTimeout } from '../../output/clock'
import { isExiting } from '../../output/exit-flush'
import { startTask } from '../watchdog'
import { channelCode, probeCode, type Sample } from '../watchdog/probe'
import { heapLimit, MIB, processLimit } from './limits'
import { Monitor } from './monitor'
import { type Measurement, logFinding } from './record'
import { NewerWatches } from './newer-watches'
import { interruptWhenOverdue } from './task'

/** The timer fires this early in each interval, so that a live event loop is not interrupted. */
const TIMER_SHARE = 0.7
/** How long to wait for the watchdog to start. It takes some tens of milliseconds. */
const START_MS = 5000

/** Published by the code that the watchdog injects. Setting `withStack` asks it for the stack. */
interface CheckRequest {
  withStack?: (sample: Sample) => void
}

/**
 * Has the Monitor check the memory, and logs what it finds. A timer starts each check, or the
 * watchdog thread does if the event loop is blocked.
 */
export class MemoryWatch {
  private readonly overdueAt = new Float64Array(new SharedArrayBuffer(8))
  /** A channel is how evaluated code finds us without a global. Each watch has its own. */
  private readonly channel = `lastword:memory:${randomUUID()}`
  private readonly monitor: Monitor
  private readonly newerWatches: NewerWatches
  private readonly stopTask: () => void
  private timer: NodeJS.Timeout | undefined
  /** A finding that waits for a moment at which it can be logged. */
  private unlogged: Measurement | undefined
  /** Set during a check or a log call of this watch, which the watchdog may interrupt too. */
  private isBusy = false
  private isStopped = false

  constructor(
    limitBytes: number | undefined,
    private readonly givenLogger: AnyLogger | undefined,
  ) {
    const youngMib = new Int32Array(new SharedArrayBuffer(4))
    const channel = channelCode(this.channel)
    // Where `withStack` is not set, `?.` leaves out the call and its argument, the costly sample.
    const receiver = `((request) => (${channel}.publish(request), request.withStack))({})?.`
    this.overdueAt[0] = now()
    this.stopTask = startTask(interruptWhenOverdue, {
      settings: { overdueAt: this.overdueAt, youngMib, checkCode: probeCode(receiver) },
      onError: this.reportFailure,
    })
    // A loop on the caller's next line can fill a small heap in less time than a thread needs to start.
    Atomics.wait(youngMib, 0, 0, START_MS)
    const limits = [heapLimit(Atomics.load(youngMib, 0) * MIB), processLimit(limitBytes)]
    this.monitor = new Monitor(limits.filter((limit) => limit !== undefined))
    this.newerWatches = new NewerWatches(() => this.monitor.stop())
    subscribe(this.channel, this.onInterrupt)
    this.onTimer()
  }

  stop(): void {
    this.isStopped = true
    clearTimeout(this.timer)
    unsubscribe(this.channel, this.onInterrupt)
    this.stopTask()
    this.monitor.stop()
    this.newerWatches.stop()
  }

  private get logger(): InternalLogger {
    return loggerOrDefault(this.givenLogger)
  }

  private readonly onTimer = (): void => {
    this.check()
    this.log('')
    if (this.isStopped) return
    this.timer = setTimeout(this.onTimer, Math.ceil(this.monitor.intervalMs * TIMER_SHARE)).unref()
  }

  /** Runs in the middle of whatever keeps the thread busy. */
  private readonly onInterrupt = (request: unknown): void => {
    this.check()
    if (!this.unlogged || this.isBusy) return
    ;(request as CheckRequest).withStack = ({ calls, rawFrames }) => {
      // No regular expression may run now, so the watchdog is to try again at once.
      if (rawFrames) this.overdueAt[0] = now()
      // The transports may be half way through a record.
      else afterLogging(() => this.log(calls))
    }
  }

  private check(): void {
    // The last flush has a deadline, which a collection would use up.
    const isWanted = !isExiting() && !this.newerWatches.exist
    if (isWanted) this.exclusively(() => (this.unlogged ??= this.monitor.check()))
    this.overdueAt[0] = now() + this.monitor.intervalMs
  }

  private log(calls: string): void {
    this.exclusively(() => {
      const measurement = this.unlogged
      this.unlogged = undefined
      if (measurement) logFinding(this.logger, measurement, calls)
    })
  }

  /** Runs `work` unless the watch is busy. Never throws, since that would end the program. */
  private exclusively(work: () => unknown): void {
    if (this.isBusy || this.isStopped) return
    this.isBusy = true
    try {
      work()
    } catch (error) {
      this.reportFailure(error)
    } finally {
      this.isBusy = false
    }
  }

  private readonly reportFailure = (error: unknown): void => {
    this.logger[CORE].output.notify(error, 'captureMemory')
  }
}
