import { randomUUID } from 'node:crypto'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { MessageChannel, type MessagePort } from 'node:worker_threads'
import { ENDING_CHANNEL } from '../../lifecycle/process-events'
import { isLogging } from '../../logger/log'
import { CORE, type InternalLogger } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { clearInterval, now, setInterval } from '../../output/clock'
import { endingDeadline, isExiting } from '../../output/exit-flush'
import { isDebuggable } from '../inspector'
import { startTask } from '../watchdog'
import { channelCode, probeCode, type Sample } from '../watchdog/probe'
import { hangError, logEnd, logHang, prepareRecord, descriptorSinks } from './records'
import { detectHangs, type HangTaskSettings } from './task'

/** The low bits of `progress`: what has been done about the interval between two ticks. */
const State = { logged: 1, writtenByWatchdog: 2, ignored: 3, preparing: 4 } as const
const STATE_MASK = 7

const TICKS_PER_THRESHOLD = 10
const SHORTEST_TICK_MS = 5
const LONGEST_TICK_MS = 100
/** The main thread gets half a second to log its own hang, and a full pipe a second to take it. */
const RETRIES = { retryMs: 20, attempts: 25, writeAttempts: 50 }
/** The watchdog updates `time` in its usual formats. In any other format, it is at most this old. */
const PREPARED_MAX_AGE_MS = 1000

/** Runs on the main thread. It counts the ticks of a timer, and logs when the watchdog interrupts it. */
export class HangWatch {
  private readonly progress = new Int32Array(new SharedArrayBuffer(4))
  /** The code that the watchdog evaluates reaches onProbe() through this channel, without a global. */
  private readonly channel = `lastword:hang:${randomUUID()}`
  private readonly port: MessagePort
  private readonly stopTask: () => void
  private readonly timer: NodeJS.Timeout
  private tickAt = now()
  /** The stack of the current hang, where it could not be logged at once. */
  private calls: string | undefined
  private posted: { logger: InternalLogger; descriptors: string; at: number } | undefined

  constructor(
    private readonly thresholdMs: number,
    private readonly loggerOption: AnyLogger | undefined,
  ) {
    const share = thresholdMs / TICKS_PER_THRESHOLD
    const tickMs = Math.round(Math.min(Math.max(share, SHORTEST_TICK_MS), LONGEST_TICK_MS))
    const { port1, port2 } = new MessageChannel()
    this.port = port1
    const channel = channelCode(this.channel)
    const settings: HangTaskSettings = {
      ...RETRIES,
      progress: this.progress,
      stateMask: STATE_MASK,
      states: State,
      port: port2,
      pollMs: tickMs,
      // A block can begin as late as one tick after the last.
      limitMs: thresholdMs + tickMs,
      probe: probeCode(`((sample) => ${channel}.publish({ sample, progress: $PROGRESS }))`),
    }
    this.stopTask = startTask(detectHangs, { settings, transfer: [port2], onError: this.notify })
    this.timer = setInterval(this.tick, tickMs).unref()
    subscribe(this.channel, this.onProbe)
    subscribe(ENDING_CHANNEL, this.endInterval)
    process.on('exit', this.endInterval)
    this.tick()
  }

  stop(): void {
    this.endInterval()
    clearInterval(this.timer)
    unsubscribe(this.channel, this.onProbe)
    unsubscribe(ENDING_CHANNEL, this.endInterval)
    process.off('exit', this.endInterval)
    this.port.close()
    this.stopTask()
  }

  private get logger(): InternalLogger {
    return loggerOrDefault(this.loggerOption)
  }

  private readonly tick = (): void => {
    this.endInterval()
    this.refreshPrepared()
    this.tickAt = now()
    Atomics.and(this.progress, 0, ~STATE_MASK)
  }

  /**
   * Logs the end of a hang, if there was one. Until the next tick, blocking is then ignored, because it
   * is lastword's own work: a record, or the last flush.
   */
  private readonly endInterval = (): void => {
    const { logger, calls } = this
    const next = (Atomics.load(this.progress, 0) | STATE_MASK) + 1
    const state = Atomics.exchange(this.progress, 0, next | State.ignored) & STATE_MASK
    this.calls = undefined
    const durationMs = Math.round(now() - this.tickAt)
    // The prepared record may have been replaced by one with the stack of this hang.
    if (calls !== undefined) this.posted = undefined
    if (state === State.logged) return logEnd(logger, durationMs)
    const byWatchdog = state === State.writtenByWatchdog
    if (!byWatchdog && calls === undefined) return

    // The hang is over, and some or all of the transports do not have its record yet.
    const error = hangError(this.thresholdMs, calls ?? '')
    const written = byWatchdog ? descriptorSinks(logger).map((sink) => sink.destination) : []
    logger[CORE].output.except(written, () => logHang(logger, error))
    logEnd(logger, durationMs, byWatchdog && calls ? error : undefined)
  }

  /** The watchdog's interrupt calls this in the middle of the code that blocks the thread. */
  private readonly onProbe = (message: unknown): void => {
    const { sample, progress } = message as { sample: Sample; progress: number }
    const current = Atomics.load(this.progress, 0)
    if (current === (progress | State.writtenByWatchdog)) this.calls ??= sample.calls
    if (current !== progress) return
    const claim = (state: number): boolean =>
      Atomics.compareExchange(this.progress, 0, progress, progress | state) === progress

    const isFlushing = isExiting() || (isLogging() && endingDeadline() !== Infinity)
    if (isFlushing || isDebuggable()) return void claim(State.ignored)
    const isFirst = this.calls === undefined
    this.calls ??= sample.calls
    if (sample.rawFrames) {
      if (isFirst) this.port.postMessage(sample)
    } else if (isLogging()) {
      // The transports may be half way through a record. The watchdog will interrupt again.
      if (!isFirst || !claim(State.preparing)) return
      this.postPrepared(sample.calls)
      Atomics.store(this.progress, 0, progress)
    } else if (claim(State.logged)) {
      this.reportErrors(() => logHang(this.logger, hangError(this.thresholdMs, sample.calls)))
    }
  }

  private refreshPrepared(): void {
    const { logger, posted } = this
    const descriptors = String(descriptorSinks(logger).map((sink) => sink.descriptor))
    const isSame = posted?.logger === logger && posted.descriptors === descriptors
    if (isSame && now() - posted.at < PREPARED_MAX_AGE_MS) return
    this.postPrepared('')
    this.posted = { logger, descriptors, at: now() }
  }

  private postPrepared(calls: string): void {
    this.reportErrors(() =>
      this.port.postMessage(prepareRecord(this.logger, hangError(this.thresholdMs, calls))),
    )
  }

  /** A throw from a timer or a subscriber would end the program. */
  private reportErrors(work: () => void): void {
    try {
      work()
    } catch (error) {
      this.notify(error)
    }
  }

  private readonly notify = (error: unknown): void => {
    this.logger[CORE].output.notify(error, 'captureHangs')
  }
}
