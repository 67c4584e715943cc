import { now, sleep } from './clock'
import { isExiting, FlushOrder, registerForExitFlush } from './exit-flush'
import { commitsOnEnd, endStream, isNodeStream, isWriting, membersOf } from './node-stream'
import { type SinkOwner, Sink } from './sink'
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
  lastLevel?: number
}

const POLL_MS = 2

const WANTS_METADATA = Symbol.for('pino.metadata')

/** Gives a user's own object the levels and the isolation of a built-in transport. */
export class CustomSink extends Sink {
  readonly flushOrder = FlushOrder.stream
  private readonly unsettled = new Set<Promise<void>>()
  private readonly canHoldRecords: boolean
  private unsettledLength = 0

  constructor(
    private readonly stream: Stream,
    name = typeof stream.name === 'string' ? stream.name : 'custom',
    level = stream.level,
  ) {
    super(name, level)
    // Without a listener, a stream's error would end the process.
    stream.on?.('error', (error) => this.failed(error, 0))
    if (stream.close ?? stream.end) this.release = () => this.closeStreams()
    this.canHoldRecords = (stream.flush ?? stream.flushSync ?? this.release) !== undefined
  }

  /** The objects that the lines end up in. */
  private get streams(): Stream[] {
    return (membersOf(this.stream) as Stream[] | undefined) ?? [this.stream]
  }

  override get needsEventLoop(): boolean {
    return (
      this.unsettled.size > 0 ||
      this.streams.some((stream) => isWriting(stream) || holdsWithoutFlushSync(stream))
    )
  }

  override get commitsOnEnd(): boolean {
    return this.streams.some(commitsOnEnd)
  }

  /** One that has flushSync() stays open, since it can still take what `exit` listeners log. */
  override async endBy(deadline: number): Promise<void> {
    if (this.streams.some(holdsWithoutFlushSync)) await this.closeBy(deadline)
  }

  override attach(host: SinkOwner): void {
    super.attach(host)
    if (this.canHoldRecords) registerForExitFlush(this)
    // pino's transports wait for this before they start.
    const { levels: values, messageKey, errorKey } = host.settings
    const labels = Object.fromEntries(Object.entries(values).map(([name, value]) => [value, name]))
    const config = { levels: { labels, values }, messageKey, errorKey }
    this.stream.emit?.('message', { code: 'PINO_CONFIG', config })
  }

  protected send(line: string, level: number): void {
    const { stream } = this
    if (this.unsettledLength > this.settings.queueBytes) throw new Error('its queue is full')
    if (WANTS_METADATA in stream) stream.lastLevel = level
    if (this.canHoldRecords) registerForExitFlush(this)
    const result = isNodeStream(stream) ? this.writeWithCallback(line) : this.stream.write(line)
    if (isThenable(result)) this.track(result, line.length)
    else this.succeeded()
  }

  protected override drainSync(): void {
    this.stream.flushSync?.()
  }

  protected override async drain(deadline: number): Promise<void> {
    const { stream } = this
    await Promise.all(this.unsettled)
    while (this.streams.some(isWriting) && now() < deadline) await sleep(POLL_MS)
    if (!stream.flush) stream.flushSync?.()
    else if (stream.flush.length === 0) await stream.flush()
    else await untilDone((done) => stream.flush?.(done))
  }

  protected override finish(): void {
    const { size } = this.unsettled
    this.unsettled.clear()
    const isUnsure = this.streams.some((stream) => {
      if (!isNodeStream(stream)) return size > 0
      // It passes its lines on, as a socket does, and may have done so without being ended.
      if ('readable' in stream) return size > 0 || isWriting(stream)
      return isWriting(stream) || (commitsOnEnd(stream) && isExiting())
    })
    if (isUnsure) this.failed(new Error('it had not confirmed its last records'), size)
  }

  private writeWithCallback(line: string): Promise<void> {
    return untilDone((done) => this.stream.write(line, done))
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
    registerForExitFlush(this)
  }

  private async closeStreams(): Promise<void> {
    await Promise.all(this.streams.map(close))
  }
}

const holdsWithoutFlushSync = (stream: Stream): boolean =>
  !stream.flushSync && (stream.flush ?? stream.end ?? stream.close) !== undefined

async function close(stream: Stream): Promise<void> {
  if (isNodeStream(stream)) return endStream(stream)
  await (stream.end ? stream.end() : stream.close?.())
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

function untilDone(start: (done: Done) => unknown): Promise<void> {
  return new Promise((resolve, reject) => {
    const result = start((error) => (error ? reject(error) : resolve()))
    if (isThenable(result)) result.then(() => resolve(), reject)
  })
}
