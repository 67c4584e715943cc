import { DEFAULT_LIMITS } from '../record/limits'
import { now, settlesBy, sleep, sleepSync } from './clock'
import {
  type Flushable,
  FlushOrder,
  isExiting,
  registerForExitFlush,
  startDeadline,
  unregisterFromExitFlush,
} from './exit-flush'
import { type Level, LEVELS, levelValue, type LevelValues } from './levels'
import type { Transport } from './transport'

export const DEFAULT_TIMEOUT_MS = 5000

const POLL_MS = 1
/** The first failures are retried at once, so that a brief fault costs no further records. */
const IMMEDIATE_RETRIES = 3
const FIRST_RETRY_MS = 10
const LONGEST_RETRY_MS = 1000
/** A transport that keeps failing and recovering is reported at most this often. */
const RECOVERY_INTERVAL_MS = 1000

/** What a transport may know of its logger. */
export interface LoggerSettings {
  /** The `name` option of the root logger. */
  name?: string
  levels: LevelValues
  messageKey: string
  errorKey: string
  timeoutMs: number
  queueBytes: number
  /** The call that made the latest line. It is kept only if a transport `wantsCalls`. */
  lastCall?: LogCall
}

/** What pino tells a stream with `pino.metadata` about a line. */
export interface LogCall {
  line: string
  logger: object
  fields: object
  message: unknown
  /** The part of the line that has the time, such as `,"time":1700000000000`. */
  time: string
}

/** The logger's side of a transport, to which the transport reports. */
export interface SinkOwner {
  readonly settings: LoggerSettings
  levelChanged(): void
  reportFailure(sink: Sink, error: unknown): void
  /** Called when an outage is over, or when the transport is finished during one. */
  reportDropped(sink: Sink, dropped: number, recovered: boolean): void
}

/** Polled during a flush, until it returns true or the deadline passes. It must not block. */
export type IsDrained = () => boolean

const DEFAULT_SETTINGS: LoggerSettings = {
  levels: LEVELS,
  messageKey: 'msg',
  errorKey: 'err',
  timeoutMs: DEFAULT_TIMEOUT_MS,
  queueBytes: DEFAULT_LIMITS.queueBytes,
}

/**
 * The base of every transport. A subclass implements send(), and drain() if it holds records back.
 * Both may throw. This class adds the level, the waiting in a flush, the flush at exit, and the
 * handling of failures: it reports them, backs off, and counts the records that they cost.
 */
export abstract class Sink implements Transport, Flushable {
  readonly flushOrder: FlushOrder = FlushOrder.stream
  /** The number of `level`. */
  threshold: number | undefined
  closed = false
  /** Turns a line of JSON into the text to send in its place. */
  render: ((line: string, settings: LoggerSettings) => string) | undefined
  /** The settings of the logger that was attached last. */
  settings = DEFAULT_SETTINGS
  /** Whether send() reads `settings.lastCall`. */
  readonly wantsCalls: boolean = false
  /** Set by a subclass that learns only later whether a record arrived, and calls succeeded(). */
  protected readonly confirmsDelivery: boolean = false

  private readonly owners = new Set<SinkOwner>()
  /** Set from a failure until the transport works again. */
  private outage: { dropped: number; attempts: number; retryAt: number } | undefined
  private recoveredAt = -Infinity
  private isRegistered = false
  private isReportingDropped = false

  constructor(
    public name: string,
    private ownLevel: Level | undefined,
  ) {}

  /** Takes one record from the logger with these settings. If it throws, the record is dropped. */
  protected abstract send(line: string, level: number, settings: LoggerSettings): void
  /** Sends the records that are held back. If that takes time, it returns a check to poll. */
  protected drain?(deadline: number): IsDrained | void
  /** Gives up what the last drain() has not sent in time, and passes the count to failed(). */
  protected discardUnsent?(): void
  /** Frees descriptors and threads. A transport without this method stays usable after its logger's close(). */
  protected release?(deadline: number): unknown

  get level(): Level | undefined {
    return this.ownLevel
  }

  set level(level: Level | undefined) {
    if (this.owners.size > 0) this.threshold = this.thresholdOf(level, this.settings)
    this.ownLevel = level
    for (const owner of this.owners) owner.levelChanged()
  }

  get timeoutMs(): number {
    return this.settings.timeoutMs
  }

  /** Identifies where the records end up, so that two threads can tell that they share a log. */
  get destination(): string {
    return this.name
  }

  get onTerminal(): boolean {
    return false
  }

  get healthy(): boolean {
    return this.outage === undefined
  }

  /** Asked after a write. Once it is true, the transport is flushed when the process ends. */
  protected get holdsRecords(): boolean {
    return this.drain !== undefined
  }

  /** Whether write() takes this level at all. Unlike `level`, it never adds to what the logger allows. */
  covers(_level: number): boolean {
    return true
  }

  write(line: string, level: number = LEVELS.info, settings = this.settings): void {
    if (this.outage && level < LEVELS.error && now() < this.outage.retryAt) {
      this.outage.dropped++
      return
    }
    try {
      const text = this.render ? this.render(line, this.settings) : line
      if (text !== '') this.send(text, level, settings)
      if (this.outage && !this.confirmsDelivery) this.succeeded()
    } catch (error) {
      this.failed(error, 1)
      this.backOff()
    }
    if (!this.isRegistered && this.holdsRecords) {
      this.isRegistered = true
      registerForExitFlush(this)
    }
    // No flush will come after this write.
    if (isExiting()) this.finish(startDeadline(this.timeoutMs), false)
  }

  async flushUntil(deadline: number): Promise<void> {
    try {
      const isDrained = this.drain?.(deadline)
      // A transport that was given no time is not to blame for being late.
      const hadTime = now() < deadline
      while (isDrained && !isDrained() && hadTime && !this.closed) {
        if (now() >= deadline) throw this.timeoutError()
        await sleep(POLL_MS)
      }
    } catch (error) {
      this.failed(error, 0)
    }
  }

  flushSyncUntil(deadline: number): void {
    this.isolate(() => {
      const isDrained = this.drain?.(deadline)
      while (isDrained && !isDrained() && now() < deadline) sleepSync(POLL_MS)
    })
  }

  finish(deadline: number, _durable: boolean): void {
    this.flushSyncUntil(deadline)
    this.isolate(() => this.discardUnsent?.())
    if (!this.outage?.dropped || this.isReportingDropped) return
    const { dropped } = this.outage
    this.outage.dropped = 0
    // Two failing transports would otherwise report to each other without end.
    this.isReportingDropped = true
    this.newestOwner()?.reportDropped(this, dropped, false)
    this.isReportingDropped = false
  }

  attach(owner: SinkOwner): void {
    if (this.closed) throw new TypeError(`createLogger: the transport ${this.name} is closed.`)
    this.threshold = this.thresholdOf(this.ownLevel, owner.settings)
    this.settings = owner.settings
    this.owners.add(owner)
  }

  /** Flushes the transport and closes it, unless another logger still writes to it. */
  async detach(owner: SinkOwner, deadline: number): Promise<void> {
    await this.flushUntil(deadline)
    if (this.owners.size === 1 && this.owners.has(owner)) await this.dispose(deadline)
    // The last owner is kept, because a transport that stays usable needs one to report to.
    if (this.owners.size > 1) this.owners.delete(owner)
  }

  /** Counts the records that a failure cost. Only the first failure of an outage is reported. */
  failed(error: unknown, dropped: number): void {
    if (this.outage) return void (this.outage.dropped += dropped)
    this.outage = { dropped, attempts: 0, retryAt: 0 }
    // The count is reported at exit, if the transport has not recovered by then.
    registerForExitFlush(this)
    this.newestOwner()?.reportFailure(this, error)
  }

  /** Ends an outage, if there is one. */
  succeeded(): void {
    const { outage } = this
    if (outage === undefined) return
    outage.attempts = outage.retryAt = 0
    if (now() - this.recoveredAt < RECOVERY_INTERVAL_MS) return
    this.outage = undefined
    this.recoveredAt = now()
    this.newestOwner()?.reportDropped(this, outage.dropped, true)
  }

  /** Follows a flush. Afterwards the transport and its logger can be garbage-collected. */
  protected async dispose(deadline: number): Promise<void> {
    if (this.closed) return
    this.finish(deadline, false)
    if (this.release) {
      this.closed = true
      await this.isolateAsync(deadline, () => this.release?.(deadline))
    }
    this.isRegistered = false
    unregisterFromExitFlush(this)
  }

  /** Runs `work` unless the transport is closed, and reports what it throws. */
  protected isolate(work: () => void): void {
    try {
      if (!this.closed) work()
    } catch (error) {
      this.failed(error, 0)
    }
  }

  /** Awaits `work` until the deadline, and reports a rejection or a timeout. */
  protected async isolateAsync(deadline: number, work: () => unknown): Promise<void> {
    try {
      if (!(await settlesBy(deadline, work()))) throw this.timeoutError()
    } catch (error) {
      this.failed(error, 0)
    }
  }

  protected timeoutError(): Error {
    return new Error(`it did not finish within ${this.timeoutMs} ms`)
  }

  private backOff(): void {
    if (!this.outage || ++this.outage.attempts <= IMMEDIATE_RETRIES) return
    const doublings = this.outage.attempts - IMMEDIATE_RETRIES - 1
    this.outage.retryAt = now() + Math.min(FIRST_RETRY_MS * 2 ** doublings, LONGEST_RETRY_MS)
  }

  private thresholdOf(level: Level | undefined, { levels }: LoggerSettings): number | undefined {
    return level === undefined ? undefined : levelValue(this.name, level, levels)
  }

  private newestOwner(): SinkOwner | undefined {
    return [...this.owners].at(-1)
  }
}
