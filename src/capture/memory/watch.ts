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
import { type Evidence, logFinding } from './record'
import { Takeover } from './takeover'
import { interruptWhenOverdue } from './task'

/** The timer fires this early in each interval, so that a live event loop is not interrupted. */
const TIMER_SHARE = 0.7
/** How long to wait for the watchdog to start. It takes some tens of milliseconds. */
const START_MS = 5000

/** What the watchdog's code publishes. It takes the stack only if `withStack` has been set. */
interface CheckRequest {
  withStack?: (sample: Sample) => void
}

/** The main thread's half: it checks on a timer or when the watchdog interrupts it, and logs. */
export class MemoryWatch {
  private readonly overdueAt = new Float64Array(new SharedArrayBuffer(8))
  /** A channel is how evaluated code finds us without a global. Each watch has its own. */
  private readonly channel = `lastword:memory:${randomUUID()}`
  private readonly monitor: Monitor
  private readonly takeover: Takeover
  private readonly stopTask: () => void
  private timer: NodeJS.Timeout | undefined
  /** A finding that waits for a moment at which it can be logged. */
  private unlogged: Evidence | undefined
  /** An interrupt can land inside our own work. */
  private isBusy = false
  private isStopped = false

  constructor(
    limitBytes: number | undefined,
    private readonly chosen: AnyLogger | undefined,
  ) {
    const youngMib = new Int32Array(new SharedArrayBuffer(4))
    const channel = channelCode(this.channel)
    // Where `withStack` is not set, `?.` leaves out the call and its argument, the costly sample.
    const receiver = `((request) => (${channel}.publish(request), request.withStack))({})?.`
    this.overdueAt[0] = now()
    this.stopTask = startTask(interruptWhenOverdue, {
      settings: { overdueAt: this.overdueAt, youngMib, checkCode: probeCode(receiver) },
      onError: this.notify,
    })
    // A loop on the caller's next line can fill a small heap in less time than a thread needs to start.
    Atomics.wait(youngMib, 0, 0, START_MS)
    const limits = [heapLimit(Atomics.load(youngMib, 0) * MIB), processLimit(limitBytes)]
    this.monitor = new Monitor(limits.filter((limit) => limit !== undefined))
    this.takeover = new Takeover(() => this.monitor.stop())
    subscribe(this.channel, this.onInterrupt)
    this.onTimer()
  }

  stop(): void {
    this.isStopped = true
    clearTimeout(this.timer)
    unsubscribe(this.channel, this.onInterrupt)
    this.stopTask()
    this.monitor.stop()
    this.takeover.stop()
  }

  private get logger(): InternalLogger {
    return loggerOrDefault(this.chosen)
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
    const isWanted = !isExiting() && !this.takeover.isTakenOver
    if (isWanted) this.exclusively(() => (this.unlogged ??= this.monitor.check()))
    this.overdueAt[0] = now() + this.monitor.intervalMs
  }

  private log(calls: string): void {
    this.exclusively(() => {
      const evidence = this.unlogged
      this.unlogged = undefined
      if (evidence) logFinding(this.logger, evidence, calls)
    })
  }

  /** A throw from a timer or a subscriber would end the program that we are only watching. */
  private exclusively(work: () => unknown): void {
    if (this.isBusy || this.isStopped) return
    this.isBusy = true
    try {
      work()
    } catch (error) {
      this.notify(error)
    } finally {
      this.isBusy = false
    }
  }

  private readonly notify = (error: unknown): void => {
    this.logger[CORE].output.notify(error, 'captureMemory')
  }
}
