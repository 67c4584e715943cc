import { DEFAULT_LIMITS } from '../record/limits'
import { now, settlesBy } from './clock'
import { type Level, LEVELS, levelValue, type LevelValues } from './levels'
import { Outage } from './outage'
import {
  startDeadline,
  registerForExitFlush,
  isExiting,
  unregisterFromExitFlush,
  type Flushable,
  type FlushOrder,
} from './exit-flush'
import type { Transport } from './transport'

export const DEFAULT_TIMEOUT_MS = 5000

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
}

export interface SinkOwner {
  readonly settings: LoggerSettings
  levelChanged(): void
  failed(sink: Sink, error: unknown): void
  /** Says what an outage has cost, when it is over or when the transport ends in it. */
  tally(sink: Sink, dropped: number, recovered: boolean): void
}

/** Where one logger puts its records into a transport. */
export type SinkWriter = Pick<Sink, 'threshold' | 'closed' | 'write'>

const DEFAULT_SETTINGS: LoggerSettings = {
  levels: LEVELS,
  messageKey: 'msg',
  errorKey: 'err',
  timeoutMs: DEFAULT_TIMEOUT_MS,
  queueBytes: DEFAULT_LIMITS.queueBytes,
}

/**
 * The base of every transport: its level, and the isolation of its failures. A subclass does its
 * work in the protected methods, which may throw, and calls succeeded() when records have gone out.
 */
export abstract class Sink implements Transport, Flushable {
  abstract readonly flushOrder: FlushOrder
  /** The number of `level`. */
  threshold: number | undefined
  closed = false
  /** Turns a line of JSON into the text to send in its place. */
  render: ((line: string, settings: LoggerSettings) => string) | undefined
  settings = DEFAULT_SETTINGS

  private readonly hosts = new Set<SinkOwner>()
  private outage: Outage | undefined
  private recoveredAt = -Infinity
  private tallying = false

  constructor(
    public name: string,
    private ownLevel: Level | undefined,
  ) {}

  /** Takes one record. If it throws, the record is dropped and the next ones are held off. */
  protected abstract send(line: string, level: number): void
  /** Makes sure of the record that ends the process, where others could keep it back. */
  protected favourLastRecord(): void {}
  /** Starts sending what is held, without waiting. */
  protected startDrain(): void {}
  /** Blocks until what is held has gone out, or until the deadline. */
  protected drainSync(_deadline: number): void {}
  /** The same with a live event loop. */
  protected drain(deadline: number): Promise<void> | void {
    this.drainSync(deadline)
  }
  /** Follows the last drain: reports what is still held as lost and, if `durably`, syncs to disk. */
  protected finish(_durably: boolean): void {}
  /** Frees descriptors and threads. A transport without any has no need of it, and stays usable. */
  protected release?(): Promise<void> | void

  get level(): Level | undefined {
    return this.ownLevel
  }

  set level(level: Level | undefined) {
    if (this.hosts.size > 0) this.threshold = this.thresholdOf(level, this.settings)
    this.ownLevel = level
    for (const host of this.hosts) host.levelChanged()
  }

  get timeoutMs(): number {
    return this.settings.timeoutMs
  }

  /** Where its records end up. Transports of two threads that agree on this write to one log. */
  get destination(): string {
    return this.name
  }

  get onTerminal(): boolean {
    return false
  }

  get needsEventLoop(): boolean {
    return false
  }

  get commitsOnEnd(): boolean {
    return false
  }

  /** Whether it goes on delivering by itself what a flush has left. */
  protected get isStillDelivering(): boolean {
    return false
  }

  get healthy(): boolean {
    return this.outage === undefined
  }

  write(line: string, level: number = LEVELS.info): void {
    if (this.outage?.paused && level < LEVELS.error) {
      this.outage.dropped++
      return
    }
    try {
      const text = this.render ? this.render(line, this.settings) : line
      if (text !== '') this.send(text, level)
    } catch (error) {
      this.failed(error, 1)
      this.outage?.backOff()
    }
    if (isExiting()) this.finishBy(startDeadline(this.timeoutMs), false)
  }

  /** Reports a failure, once an outage, and counts the records that it cost. */
  failed(error: unknown, dropped: number): void {
    const first = this.outage === undefined
    this.outage ??= new Outage()
    this.outage.dropped += dropped
    if (!first) return
    registerForExitFlush(this)
    this.newestHost()?.failed(this, error)
  }

  succeeded(): void {
    if (this.outage === undefined) return
    this.outage.resume()
    if (now() - this.recoveredAt < RECOVERY_INTERVAL_MS) return
    const { dropped } = this.outage
    this.outage = undefined
    this.recoveredAt = now()
    this.newestHost()?.tally(this, dropped, true)
  }

  attach(host: SinkOwner): void {
    if (this.closed) throw new TypeError(`createLogger: the transport ${this.name} is closed.`)
    this.threshold = this.thresholdOf(this.ownLevel, host.settings)
    this.settings = host.settings
    this.hosts.add(host)
  }

  /** A transport that has to know which of its loggers wrote a line gives each an inlet of its own. */
  writerFor(_host: SinkOwner): SinkWriter {
    return this
  }

  /** Closes the transport, unless another logger still writes to it. */
  async detach(host: SinkOwner, deadline: number): Promise<void> {
    await this.flushBy(deadline)
    if (this.hosts.size === 1 && this.hosts.has(host)) await this.closeBy(deadline)
    // A transport that stays usable needs a host to report to.
    if (this.hosts.size > 1) this.hosts.delete(host)
  }

  /** Follows a flush. After it, nothing of the process keeps the transport or its logger alive. */
  protected async closeBy(deadline: number): Promise<void> {
    if (this.closed || (!this.release && this.isStillDelivering)) return
    this.finishBy(deadline, false)
    if (this.release) {
      this.closed = true
      await this.isolateAsync(deadline, () => this.release?.())
    }
    unregisterFromExitFlush(this)
  }

  noteEnding(): void {
    this.isolate(() => this.favourLastRecord())
  }

  hurry(): void {
    this.isolate(() => this.startDrain())
  }

  flushBy(deadline: number): Promise<void> {
    return this.isolateAsync(deadline, () => this.drain(deadline))
  }

  /** The last step with a live event loop, for a process that is ending. Never rejects. */
  async endBy(_deadline: number): Promise<void> {}

  flushSyncBy(deadline: number): void {
    this.isolate(() => this.drainSync(deadline))
  }

  finishBy(deadline: number, durably: boolean): void {
    this.flushSyncBy(deadline)
    this.isolate(() => this.finish(durably))
    if (!this.outage?.dropped || this.tallying) return
    const { dropped } = this.outage
    this.outage.dropped = 0
    // Two failing transports would otherwise report to each other without end.
    this.tallying = true
    this.newestHost()?.tally(this, dropped, false)
    this.tallying = false
  }

  private isolate(work: () => void): void {
    try {
      if (!this.closed) work()
    } catch (error) {
      this.failed(error, 0)
    }
  }

  private async isolateAsync(deadline: number, work: () => Promise<void> | void): Promise<void> {
    try {
      if (await settlesBy(deadline, work())) return
      this.failed(new Error(`it did not finish within ${this.timeoutMs} ms`), 0)
    } catch (error) {
      this.failed(error, 0)
    }
  }

  private thresholdOf(level: Level | undefined, { levels }: LoggerSettings): number | undefined {
    return level === undefined ? undefined : levelValue(this.name, level, levels)
  }

  private newestHost(): SinkOwner | undefined {
    return [...this.hosts].at(-1)
  }
}
