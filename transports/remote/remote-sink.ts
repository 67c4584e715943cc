import { createHash } from 'node:crypto'
import { isExiting, FlushOrder } from '../../src/output/exit-flush'
import { type IsDrained, type LoggerSettings, Sink } from '../../src/output/sink'
import { Link } from './link'
import type { RemoteOptions } from './options'
import { type Dialect, isFatal, type Outcome, type Parcel, sizeOf, type Target } from './protocol'
import { threadFileFor } from './requirements'

const QUEUE_FULL = { message: 'its queue is full' }

/** A transport that delivers from a thread of its own, so that an ending process can block on it. */
export class RemoteSink extends Sink {
  override readonly flushOrder = FlushOrder.network
  protected override readonly confirmsDelivery = true
  private readonly dialects = new WeakMap<LoggerSettings, Dialect>()
  private readonly file: string
  private readonly service: string | undefined
  private link: Link | undefined
  /** Records that were reported as lost while the thread still had them. */
  private writtenOff = 0
  /** The serial of the latest fatal record, of the latest that was caught, and at the last ending. */
  private serial = 0
  private latestCaught = 0
  private favoured = 0
  private expectsLast = false
  /** A fatal record that found the queue full. It may yet turn out to be the last. */
  private refused: Parcel | undefined

  constructor(
    private readonly target: Target,
    { level, service }: RemoteOptions,
  ) {
    super(target.kind, level)
    this.file = threadFileFor(target.kind)
    this.service = service
  }

  /** A hash, because the target holds credentials. */
  override get destination(): string {
    return createHash('sha256').update(JSON.stringify(this.target)).digest('base64')
  }

  protected send(line: string, level: number, settings: LoggerSettings): void {
    const dialect = this.dialectOf(settings)
    const parcel = { line, dialect, level, time: Date.now(), count: 1 }
    if (!isFatal(parcel)) return this.accept(parcel)
    const serial = ++this.serial
    if (line.includes('"origin":"')) this.latestCaught = serial
    this.accept({ ...parcel, serial })
    if (this.expectsLast) this.favour(serial)
    this.expectsLast = false
  }

  protected accept(parcel: Parcel): void {
    this.post(parcel)
  }

  protected post(parcel: Parcel): void {
    const link = this.openLink()
    const room = this.settings.queueBytes - sizeOf(parcel)
    // A fatal record gets in even when the queue is full of others.
    const allowed = isFatal(parcel) ? this.settings.queueBytes * 2 : room
    if (link.bytes > allowed) link.read()
    if (link.bytes <= Math.max(0, allowed)) return link.post(parcel)
    if (!isFatal(parcel)) return this.failed(plainError(QUEUE_FULL), parcel.count)
    this.dropRefused()
    this.refused = parcel
  }

  prioritizeLastRecord(): void {
    // A listener or a handler of a crash may have called critical() since.
    for (const serial of new Set([this.serial, this.latestCaught])) {
      if (serial > this.favoured) this.isolate(() => this.favour(serial))
    }
    this.favoured = this.serial
    // In an `exit` listener a record is flushed as it is written, so afterwards is too late.
    this.expectsLast = isExiting()
  }

  /** Takes a fatal record past every limit and every other request. */
  protected favour(serial: number): void {
    const { refused } = this
    if (refused?.serial === serial) {
      this.refused = undefined
      this.openLink().post(refused)
    }
    this.link?.favour(serial)
  }

  protected override drain(deadline: number): IsDrained | void {
    return this.link?.flush(deadline)
  }

  protected override discardUnsent(): void {
    this.dropRefused()
    const lost = (this.link?.records ?? 0) - this.writtenOff
    if (lost <= 0) return
    this.writtenOff += lost
    this.failed(plainError({ message: `it did not deliver within ${this.timeoutMs} ms` }), lost)
  }

  protected override async release(): Promise<void> {
    await this.link?.close()
  }

  /** One object for each logger, so that a batch of records takes one copy to the thread. */
  private dialectOf(settings: LoggerSettings): Dialect {
    let dialect = this.dialects.get(settings)
    if (!dialect) {
      const { levels, messageKey, errorKey, name } = settings
      dialect = { levels, messageKey, errorKey, name, service: this.service }
      this.dialects.set(settings, dialect)
    }
    return dialect
  }

  private openLink(): Link {
    if (this.link && !this.link.ended) return this.link
    const { target, timeoutMs } = this
    this.link = new Link(this.file, { target, timeoutMs }, (outcome) => this.settle(outcome))
    return this.link
  }

  private dropRefused(): void {
    const { refused } = this
    this.refused = undefined
    if (refused) this.failed(plainError(QUEUE_FULL), refused.count)
  }

  private settle({ records, lost, failure }: Outcome): void {
    this.dropRefused()
    const counted = Math.min(records, this.writtenOff)
    this.writtenOff -= counted
    if (failure) this.failed(plainError(failure), Math.max(0, lost - counted))
    else this.succeeded()
  }
}

/** An error without frames: ours would say nothing about why a server is down. */
export function plainError({ message, code }: NonNullable<Outcome['failure']>): Error {
  const error = Object.assign(new Error(message), code === undefined ? {} : { code })
  error.stack = `Error: ${message}`
  return error
}
