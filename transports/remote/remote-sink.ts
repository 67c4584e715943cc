// The network transports. RemoteSink, or AlertSink with its Throttle, passes each record to a
// DeliveryThread. There, thread/dispatcher.ts queues and retries, and a Sender delivers.
import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { now } from '../../src/output/clock'
import { endingDeadline, isExiting, FlushOrder, NO_WAIT } from '../../src/output/exit-flush'
import { LEVELS } from '../../src/output/levels'
import { type IsDrained, type LoggerSettings, Sink, type SinkOwner } from '../../src/output/sink'
import { checkThreadsAllowed, threadProgram } from '../../src/output/thread'
import { freezing } from '../../src/runtime/freezing'
import { DeliveryThread } from './delivery-thread'
import { FreezeWait } from './freeze-wait'
import type { RemoteOptions } from './options'
import type { LineFormat, Outcome, Delivery, Target } from './protocol'
import { censorFor } from './secrets'
import { oneLine } from './text'

const REASON_LENGTH = 300
const QUEUE_FULL = { message: 'its queue is full' }

/** Only the delivery thread loads these, so no bundler goes looking for them. */
const PEERS: Record<Target['kind'], string[]> = {
  email: ['nodemailer'],
  webhook: [],
  sentry: ['@sentry/core'],
  otlp: [
    '@opentelemetry/api',
    '@opentelemetry/exporter-logs-otlp-http',
    '@opentelemetry/resources',
  ],
}

/** A transport that delivers from a thread of its own, so that an ending process can block on it. */
export class RemoteSink extends Sink {
  override readonly flushOrder = FlushOrder.network
  protected override readonly confirmsDelivery = true
  private readonly lineFormats = new WeakMap<LoggerSettings, LineFormat>()
  private readonly file: string | undefined
  private readonly service: string | undefined
  private readonly freezeWait = new FreezeWait()
  private isDetaching = false
  private thread: DeliveryThread | undefined
  /** Records that were reported as lost while the thread still had them. */
  private reportedLost = 0
  /** The serial number of the latest fatal record. */
  private serial = 0
  /** That of the latest fatal record with an `origin`, which means that a capture logged it. */
  private latestCaught = 0
  /** The fatal records up to this number have been considered by prioritizeLastRecord(). */
  private prioritizedUpTo = 0
  /** Whether the next fatal record is the one that ends the process. */
  private expectsLast = false
  /** A fatal record that found the queue full. It is kept in case it ends the process. */
  private refused: Delivery | undefined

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
    const lineFormat = this.lineFormatOf(settings)
    const isFatal = level >= LEVELS.fatal
    const bytes = Buffer.byteLength(line)
    const delivery = { line, lineFormat, level, isFatal, bytes, time: Date.now(), count: 1 }
    if (!isFatal) return this.accept(delivery)
    const serial = ++this.serial
    if (line.includes('"origin":"')) this.latestCaught = serial
    this.accept({ ...delivery, serial })
    if (this.expectsLast) this.prioritize(serial)
    this.expectsLast = false
  }

  /** AlertSink overrides this to throttle. */
  protected accept(delivery: Delivery): void {
    this.post(delivery)
  }

  protected post(delivery: Delivery): void {
    const thread = this.startThread()
    this.freezeWait.onPosted(delivery)
    const room = this.settings.queueBytes - delivery.bytes
    // A fatal record gets in even when the queue is full of others.
    const allowed = delivery.isFatal ? this.settings.queueBytes * 2 : room
    if (thread.bytes > allowed) thread.read()
    if (thread.bytes <= Math.max(0, allowed)) return thread.post(delivery)
    if (!delivery.isFatal) return this.failed(plainError(QUEUE_FULL), delivery.count)
    this.dropRefused()
    this.refused = delivery
  }

  prioritizeLastRecord(): void {
    // A listener or a handler of a crash may have called critical() since.
    for (const serial of new Set([this.serial, this.latestCaught])) {
      if (serial > this.prioritizedUpTo) this.isolate(() => this.prioritize(serial))
    }
    this.prioritizedUpTo = this.serial
    // In an `exit` listener a record is flushed as it is written, so afterwards is too late.
    this.expectsLast = isExiting()
  }

  /** Takes a fatal record past every limit and every other request. */
  protected prioritize(serial: number): void {
    const { refused } = this
    if (refused?.serial === serial) {
      this.refused = undefined
      this.startThread().post(refused)
    }
    this.thread?.prioritize(serial)
  }

  override async detach(owner: SinkOwner, deadline: number): Promise<void> {
    this.isDetaching = true
    await super.detach(owner, deadline)
    this.isDetaching = false
  }

  /** Whether a flush is one of many, each at the end of a call, and not the transport's last. */
  protected get isAboutToFreeze(): boolean {
    const isLast = freezing.isLastFlush || this.isDetaching || isExiting()
    return freezing.isExpected && !isLast && endingDeadline() === Infinity
  }

  protected override drain(deadline: number): IsDrained | void {
    const { thread, freezeWait } = this
    if (!thread || !this.isAboutToFreeze || deadline === NO_WAIT) return thread?.flush(deadline)
    thread.read()
    const waitMs = freezeWait.takeWaitMs()
    const until = Math.min(deadline, now() + waitMs)
    const isDrained = thread.flush(until)
    if (waitMs === 0) return
    return () => {
      const isLate = !isDrained()
      if (isLate && now() < until) return false
      if (thread.records > 0) freezeWait.onGaveUp()
      if (isLate)
        this.failed(plainError({ message: 'it did not deliver before the call ended' }), 0)
      return true
    }
  }

  protected override discardUnsent(): void {
    this.dropRefused()
    const lost = (this.thread?.records ?? 0) - this.reportedLost
    if (lost <= 0) return
    this.reportedLost += lost
    this.failed(plainError({ message: `it did not deliver within ${this.timeoutMs} ms` }), lost)
  }

  protected override async release(): Promise<void> {
    await this.thread?.close()
  }

  /** One object for each logger, so that a batch of records takes one copy to the thread. */
  private lineFormatOf(settings: LoggerSettings): LineFormat {
    let lineFormat = this.lineFormats.get(settings)
    if (!lineFormat) {
      const { levels, messageKey, errorKey, name } = settings
      lineFormat = { levels, messageKey, errorKey, name, service: this.service }
      this.lineFormats.set(settings, lineFormat)
    }
    return lineFormat
  }

  private startThread(): DeliveryThread {
    if (this.thread && !this.thread.ended) return this.thread
    const data = { target: this.target, timeoutMs: this.timeoutMs, freezes: freezing.isExpected }
    this.thread = new DeliveryThread(this.file, data, (outcome) => this.onOutcome(outcome))
    return this.thread
  }

  private dropRefused(): void {
    const { refused } = this
    this.refused = undefined
    if (refused) this.failed(plainError(QUEUE_FULL), refused.count)
  }

  private onOutcome({ records, lost, failure }: Outcome): void {
    this.dropRefused()
    const counted = Math.min(records, this.reportedLost)
    this.reportedLost -= counted
    if (!failure || this.thread?.records === 0) this.freezeWait.onCaughtUp()
    if (!failure) return this.succeeded()
    const message = oneLine(censorFor(this.target)(failure.message), REASON_LENGTH)
    this.failed(plainError({ ...failure, message }), Math.max(0, lost - counted))
  }
}

/** Where the thread finds its peers, if it has any. Throws now for what would stop it at the first alert. */
function threadFileFor(kind: Target['kind']): string | undefined {
  if (PEERS[kind].length === 0) return void checkThreadsAllowed(kind)
  const file = threadProgram(kind, 'transports/remote/thread/main.js')
  const missing = PEERS[kind].filter((name) => !resolves(name, file))
  if (missing.length > 0) {
    throw new Error(
      `${kind}: an optional package is missing. Install it with: npm install ${missing.join(' ')}`,
    )
  }
  return file
}

function resolves(name: string, from: string): boolean {
  try {
    createRequire(from).resolve(name)
    return true
  } catch {
    return false
  }
}

/** An error without frames: lastword's would say nothing about why a server is down. */
export function plainError({ message, code }: NonNullable<Outcome['failure']>): Error {
  const error = Object.assign(new Error(message), code === undefined ? {} : { code })
  error.stack = `Error: ${message}`
  return error
}
