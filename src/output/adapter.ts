import { DescriptorSink } from './descriptor-sink'
import { hold, Reach } from './pending'
import { type Host, Sink } from './sink'
import { sharedWriter } from './standard-streams'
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
  writableLength?: number
  lastLevel?: number
}

const WANTS_METADATA = Symbol.for('pino.metadata')

/** Gives a user's own object the levels and the isolation of a built-in transport. */
export class Adapter extends Sink {
  readonly reach = Reach.stream
  private readonly unsettled = new Set<Promise<void>>()
  private unsettledLength = 0

  constructor(
    private readonly stream: Stream,
    name = typeof stream.name === 'string' ? stream.name : 'custom',
    level = stream.level,
  ) {
    super(name, level)
    // Without a listener, a stream's error would end the process.
    stream.on?.('error', (error) => this.failed(error, 0))
    if (stream.flush ?? stream.flushSync) hold(this)
    if (stream.close ?? stream.end) this.release = () => this.closeStream()
  }

  override get needsEventLoop(): boolean {
    return this.unsettled.size > 0 || (this.stream.flush !== undefined && !this.stream.flushSync)
  }

  override attach(host: Host): void {
    super.attach(host)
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
    const result =
      stream.writableLength === undefined ? stream.write(line) : this.writeWithCallback(line)
    if (isThenable(result)) this.track(result, line.length)
    else this.succeeded()
  }

  protected override drainSync(): void {
    this.stream.flushSync?.()
  }

  protected override async drain(): Promise<void> {
    const { stream } = this
    await Promise.all(this.unsettled)
    if (!stream.flush) stream.flushSync?.()
    else if (stream.flush.length === 0) await stream.flush()
    else await untilDone((done) => stream.flush?.(done))
  }

  protected override finish(): void {
    const { size } = this.unsettled
    this.unsettled.clear()
    if (size > 0) this.failed(new Error('it had not confirmed its last records'), size)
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
    hold(this)
  }

  private async closeStream(): Promise<void> {
    await (this.stream.end ? this.stream.end() : this.stream.close?.())
  }
}

const sinks = new WeakMap<Transport, Sink>()

export function toSink(transport: Transport): Sink {
  if (transport instanceof Sink) return transport
  let sink = sinks.get(transport)
  if (!sink) sinks.set(transport, (sink = adapt(transport)))
  return sink
}

function adapt(transport: Transport): Sink {
  // As streams, these two would lose what they hold when the process ends.
  if (transport === process.stdout) return new DescriptorSink('stdout', sharedWriter(1), {})
  if (transport === process.stderr) return new DescriptorSink('stderr', sharedWriter(2), {})
  return new Adapter(transport)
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
