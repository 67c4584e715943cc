import { Batch } from './batch'
import type { DescriptorWriter } from './descriptor'
import type { Level } from './levels'
import { FlushOrder, registerForExitFlush } from './exit-flush'
import { Sink } from './sink'
import { isTerminal } from './terminal'

/** A transport that ends in a descriptor, written through or in batches. */
export class DescriptorSink extends Sink {
  readonly flushOrder: FlushOrder = FlushOrder.stream
  private readonly batch: Batch | undefined

  constructor(
    name: string,
    protected writer: DescriptorWriter,
    { level, buffer }: { level?: Level; buffer?: boolean },
  ) {
    super(name, level)
    if (!buffer) return
    this.batch = new Batch(
      this,
      (text, level, records) => this.put(text, level, records),
      () => this.writer.atomicBytes,
    )
  }

  /** The descriptor now in use. A file transport changes it with each new file. */
  get descriptor(): number {
    return this.writer.fd
  }

  protected get batchedBytes(): number {
    return this.batch?.bytes ?? 0
  }

  protected override get isStillDelivering(): boolean {
    return !this.writer.idle
  }

  override get onTerminal(): boolean {
    return isTerminal(this.writer.fd)
  }

  protected send(line: string, level: number, time?: number): void {
    if (!this.batch) return this.put(line, level, 1)
    if (this.batch.isEmpty) registerForExitFlush(this)
    this.batch.add(line, level, time)
  }

  private put(text: string, level: number, records: number): void {
    this.writer.write(text, this, level, records)
    if (!this.writer.idle) registerForExitFlush(this)
  }

  protected flushBatch(): void {
    this.batch?.flush()
  }

  protected override drainSync(deadline: number): void {
    this.batch?.flush()
    this.writer.drainSync(deadline)
  }

  protected override drain(deadline: number): Promise<void> {
    this.batch?.flush()
    return this.writer.drain(deadline)
  }

  protected override finish(_durably: boolean): void {
    if (!this.writer.idle) this.writer.abandon()
  }
}
