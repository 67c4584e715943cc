import { randomUUID } from 'node:crypto'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads'
import { ENDING_CHANNEL } from '../../lifecycle/notice'
import { isLogging } from '../../logger/dispatch'
import { CORE, type Instance } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { clearInterval, now, setInterval } from '../../output/clock'
import { endingDeadline, isLastChance } from '../../output/exit-flush'
import { isDebuggable } from '../inspector'
import { probeCode, type Sample } from './probe'
import { hangError, letterOf, logEnd, logHang, reachableSinks } from './records'
import { type Orders, watchdog } from './watchdog'

/** The low bits of the pulse: what has been done about the present stretch between two beats. */
const State = { logged: 1, writtenByWatchdog: 2, excused: 3, drafting: 4 } as const
const STATE_MASK = 7

const BEATS_PER_THRESHOLD = 10
const SHORTEST_BEAT_MS = 5
const LONGEST_BEAT_MS = 100
/** The main thread gets half a second to log its own hang, and a full pipe a second to take it. */
const PATIENCE = { retryMs: 20, attempts: 25, writeAttempts: 50 }
/** The watchdog corrects the usual forms of `time`. In any other, a letter is this much behind. */
const LETTER_LIFE_MS = 1000

/** The main thread's half: it beats, and logs when the watchdog interrupts it. */
export class Watch {
  private readonly pulse = new Int32Array(new SharedArrayBuffer(4))
  /** A channel is how evaluated code finds us without a global. Each watch has its own. */
  private readonly channel = `lastword:hang:${randomUUID()}`
  private readonly port: MessagePort
  private readonly thread: Worker
  private readonly timer: NodeJS.Timeout
  private beatAt = now()
  /** The stack of the present hang, where it could not be logged at once. */
  private calls: string | undefined
  private posted: { logger: Instance; descriptors: string; at: number } | undefined

  constructor(
    private readonly thresholdMs: number,
    private readonly chosen: AnyLogger | undefined,
  ) {
    const share = thresholdMs / BEATS_PER_THRESHOLD
    const beatMs = Math.round(Math.min(Math.max(share, SHORTEST_BEAT_MS), LONGEST_BEAT_MS))
    const { port1, port2 } = new MessageChannel()
    this.port = port1
    this.thread = this.startWatchdog(beatMs, port2)
    this.timer = setInterval(this.beat, beatMs).unref()
    subscribe(this.channel, this.onProbe)
    subscribe(ENDING_CHANNEL, this.endStretch)
    process.on('exit', this.endStretch)
    this.beat()
  }

  stop(): void {
    this.endStretch()
    clearInterval(this.timer)
    unsubscribe(this.channel, this.onProbe)
    unsubscribe(ENDING_CHANNEL, this.endStretch)
    process.off('exit', this.endStretch)
    this.port.close()
    void this.thread.terminate()
  }

  private get logger(): Instance {
    return loggerOrDefault(this.chosen)
  }

  private startWatchdog(beatMs: number, port: MessagePort): Worker {
    const channel = `process.getBuiltinModule('node:diagnostics_channel').channel('${this.channel}')`
    const orders: Orders = {
      ...PATIENCE,
      pulse: this.pulse,
      stateMask: STATE_MASK,
      states: State,
      port,
      pollMs: beatMs,
      // A block can begin as late as one beat after the last.
      limitMs: this.thresholdMs + beatMs,
      probe: probeCode(`((sample) => ${channel}.publish({ sample, pulse: $PULSE }))`),
    }
    const thread = new Worker(`(${String(watchdog)})()`, {
      eval: true,
      name: 'lastword watchdog',
      workerData: orders,
      transferList: [port],
      // Both can name preloads, which are the program's and not for this thread.
      execArgv: [],
      env: {},
    })
    thread.on('error', (error) => this.logger[CORE].output.notify(error, 'captureHangs')).unref()
    return thread
  }

  private readonly beat = (): void => {
    this.endStretch()
    this.renewLetter()
    this.beatAt = now()
    Atomics.and(this.pulse, 0, ~STATE_MASK)
  }

  /** What blocks from here to the next beat is our own work: a record, or the last flush. */
  private readonly endStretch = (): void => {
    const { logger, calls } = this
    const following = (Atomics.load(this.pulse, 0) | STATE_MASK) + 1
    const state = Atomics.exchange(this.pulse, 0, following | State.excused) & STATE_MASK
    this.calls = undefined
    const durationMs = Math.round(now() - this.beatAt)
    // The letter may have been replaced by one with the stack of this hang.
    if (calls !== undefined) this.posted = undefined
    if (state === State.logged) return logEnd(logger, durationMs)
    const byWatchdog = state === State.writtenByWatchdog
    if (!byWatchdog && calls === undefined) return

    // The hang is over, and some transports or all of them have yet to hear of it.
    const error = hangError(this.thresholdMs, calls ?? '')
    const told = byWatchdog ? reachableSinks(logger).map((sink) => sink.destination) : []
    logger[CORE].output.except(told, () => logHang(logger, error))
    logEnd(logger, durationMs, byWatchdog && calls ? error : undefined)
  }

  /** Runs in the middle of whatever blocks the thread. */
  private readonly onProbe = (message: unknown): void => {
    const { sample, pulse } = message as { sample: Sample; pulse: number }
    const present = Atomics.load(this.pulse, 0)
    if (present === (pulse | State.writtenByWatchdog)) this.calls ??= sample.calls
    if (present !== pulse) return
    const claim = (state: number): boolean =>
      Atomics.compareExchange(this.pulse, 0, pulse, pulse | state) === pulse

    const isFlushing = isLastChance() || (isLogging() && endingDeadline() !== Infinity)
    if (isFlushing || isDebuggable()) return void claim(State.excused)
    const isFirst = this.calls === undefined
    this.calls ??= sample.calls
    if (sample.rawFrames) {
      if (isFirst) this.port.postMessage(sample)
    } else if (isLogging()) {
      // The transports may be half way through a record. The watchdog will ask again.
      if (!isFirst || !claim(State.drafting)) return
      this.postLetter(sample.calls)
      Atomics.store(this.pulse, 0, pulse)
    } else if (claim(State.logged)) {
      this.isolate(() => logHang(this.logger, hangError(this.thresholdMs, sample.calls)))
    }
  }

  private renewLetter(): void {
    const { logger, posted } = this
    const descriptors = String(reachableSinks(logger).map((sink) => sink.descriptor))
    const isSame = posted?.logger === logger && posted.descriptors === descriptors
    if (isSame && now() - posted.at < LETTER_LIFE_MS) return
    this.postLetter('')
    this.posted = { logger, descriptors, at: now() }
  }

  private postLetter(calls: string): void {
    this.isolate(() =>
      this.port.postMessage(letterOf(this.logger, hangError(this.thresholdMs, calls))),
    )
  }

  /** A throw from a timer or a subscriber would end the program that we are only watching. */
  private isolate(work: () => void): void {
    try {
      work()
    } catch (error) {
      this.logger[CORE].output.notify(error, 'captureHangs')
    }
  }
}
