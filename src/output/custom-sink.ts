import { now, sleep } from './clock'
import { isExiting, registerForExitFlush } from './exit-flush'
import {
  commitsOnEnd,
  endStream,
  isNodeStream,
  isWriting,
  membersOf,
  pinoConfigMessage,
  setMetadata,
  WANTS_METADATA,
} from './node-stream'
import { type LoggerSettings, type SinkOwner, Sink } from './sink'
import type { Transport } from './transport'

type Done = (error?: Error | null) => void

/** What Node's streams, pino's destinations and pino's transports may have besides write(). */
interface Stream extends Transport {
  write(line: string, done?: Done): unknown
  flush?(done?: Done): unknown
  flushSync?(): void
  close?(): unknown
  end?(): unknown
  on?(event: 'error', listener: Done): unknown
  emit?(event: 'message', message: unknown): unknown
}

const POLL_MS = 2

/** Gives a user's own object the levels and the isolation of a built-in transport. */
export class CustomSink extends Sink {
  override readonly wantsCalls: boolean
  protected override readonly confirmsDelivery = true
  /** The writes that have not been confirmed yet. */
  private readonly unsettled = new Set<Promise<void>>()
  private readonly canHoldRecords: boolean
  private unsettledLength = 0

  constructor(
    private readonly stream: Stream,
    name = typeof stream.name === 'string' ? stream.name : 'custom',
    level = stream.level,
  ) {
    super(name, level)
    this.wantsCalls = WANTS_METADATA in stream
    // Without a listener, a stream's error would end the process.
    stream.on?.('error', (error) => this.failed(error, 0))
    if (stream.close ?? stream.end) this.release = () => Promise.all(this.streams.map(closeStream))
    this.canHoldRecords = (stream.flush ?? stream.flushSync ?? this.release) !== undefined
  }

  /** The objects that the lines end up in. */
  protected get streams(): Stream[] {
    return (membersOf(this.stream) as Stream[] | undefined) ?? [this.stream]
  }

  protected override get holdsRecords(): boolean {
    return this.canHoldRecords || this.unsettled.size > 0
  }

  /** How much may wait for the stream before records are dropped. */
  protected get queueBytes(): number {
    return this.settings.queueBytes
  }

  get needsEventLoop(): boolean {
    return (
      this.unsettled.size > 0 ||
      this.streams.some((stream) => isWriting(stream) || holdsWithoutFlushSync(stream))
    )
  }

  override attach(owner: SinkOwner): void {
    super.attach(owner)
    if (this.canHoldRecords) registerForExitFlush(this)
    this.sendConfig(owner.settings)
  }

  /** pino's transports wait for this before they start. */
  protected sendConfig(settings: LoggerSettings): void {
    this.stream.emit?.('message', pinoConfigMessage(settings))
  }

  protected send(line: string, level: number, settings: LoggerSettings): void {
    const { stream } = this
    if (this.unsettledLength > this.queueBytes) throw new Error('its queue is full')
    if (WANTS_METADATA in stream) setMetadata(stream, line, level, settings)
    const result = isNodeStream(stream)
      ? untilDone((done) => stream.write(line, done))
      : this.stream.write(line)
    if (isThenable(result)) this.track(result, line.length)
    else this.succeeded()
  }

  protected override drain(): void {
    this.stream.flushSync?.()
  }

  /** Unlike the built-in transports, a user's stream can send more while the event loop runs. */
  override flushUntil(deadline: number): Promise<void> {
    const { stream } = this
    return this.isolateAsync(deadline, async () => {
      await Promise.all(this.unsettled)
      while (this.streams.some(isWriting) && now() < deadline) await sleep(POLL_MS)
      if (!stream.flush) stream.flushSync?.()
      else if (stream.flush.length === 0) await stream.flush()
      else await untilDone((done) => stream.flush?.(done))
    })
  }

  /** Ends the stream only where records would be lost otherwise, since `exit` listeners may log. */
  async afterLastFlush(deadline: number, mayLogMore: boolean): Promise<void> {
    if (mayLogMore && !this.streams.some(commitsOnEnd)) return
    if (this.streams.some(holdsWithoutFlushSync)) await this.dispose(deadline)
  }

  protected override discardUnsent(): void {
    const { size } = this.unsettled
    this.unsettled.clear()
    const mayHaveLostRecords = this.streams.some((stream) => {
      if (!isNodeStream(stream)) return size > 0
      // A duplex stream, such as a socket, may have passed its lines on without being ended.
      if ('readable' in stream) return size > 0 || isWriting(stream)
      return isWriting(stream) || (commitsOnEnd(stream) && isExiting())
    })
    if (mayHaveLostRecords) this.failed(new Error('it had not confirmed its last records'), size)
  }

  private track(write: PromiseLike<unknown>, length: number): void {
    const settled = Promise.resolve(write)
      .finally(() => {
        this.unsettledLength -= length
        this.unsettled.delete(settled)
      })
      .then(
        () => this.succeeded(),
        (error: unknown) => this.failed(error, 1),
      )
    this.unsettledLength += length
    this.unsettled.add(settled)
  }
}

const holdsWithoutFlushSync = (stream: Stream): boolean =>
  !stream.flushSync && (stream.flush ?? stream.end ?? stream.close) !== undefined

async function closeStream(stream: Stream): Promise<void> {
  if (isNodeStream(stream)) return endStream(stream)
  await (stream.end ? stream.end() : stream.close?.())
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

/** Awaits a function that either calls back or returns a promise. */
function untilDone(start: (done: Done) => unknown): Promise<void> {
  return new Promise((resolve, reject) => {
    const result = start((error) => (error ? reject(error) : resolve()))
    if (isThenable(result)) result.then(() => resolve(), reject)
  })
}
