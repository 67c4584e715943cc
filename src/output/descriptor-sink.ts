import { clearTimeout, setTimeout } from './clock'
import type { DescriptorWriter } from './descriptor'
import { type Level, LEVELS } from './levels'
import { type IsDrained, Sink } from './sink'
import { isTerminal } from './terminal'

const BATCH_LENGTH = 32 * 1024
/** Half of the 100 ms that the docs promise, to leave room for a late timer. */
const BATCH_MS = 50

/** A transport that writes to a descriptor: each record at once, or in batches with `buffer`. */
export class DescriptorSink extends Sink {
  protected override readonly confirmsDelivery = true
  private readonly isBuffered: boolean
  private batch = ''
  private batchedRecords = 0
  /** The size of the batch, which is counted only for a pipe or a socket. */
  private atomicBatchBytes = 0
  private batchStartedAt = 0
  private batchTimer: NodeJS.Timeout | undefined

  constructor(
    name: string,
    protected writer: DescriptorWriter,
    { level, buffer = false }: { level?: Level; buffer?: boolean },
  ) {
    super(name, level)
    this.isBuffered = buffer
  }

  /** The descriptor now in use. A file transport changes it with each new file. */
  get descriptor(): number {
    return this.writer.fd
  }

  override get onTerminal(): boolean {
    return isTerminal(this.writer.fd)
  }

  protected get batchedBytes(): number {
    return Buffer.byteLength(this.batch)
  }

  protected override get holdsRecords(): boolean {
    return this.batchedRecords > 0 || !this.writer.idle
  }

  protected send(line: string, level: number): void {
    if (this.isBuffered) this.append(line, level, Date.now())
    else this.writer.write(line, this, level)
  }

  /** `time` is Date.now(), which costs half of what now() does and which files read anyway. */
  protected append(line: string, level: number, time: number): void {
    if (!this.isBuffered) return this.writer.write(line, this, level)
    const limit = this.writer.atomicBytes
    if (limit !== undefined) {
      // The lines of another process could land in the middle of a longer write.
      const bytes = Buffer.byteLength(line)
      if (this.atomicBatchBytes + bytes > limit) this.writeBatch(level)
      this.atomicBatchBytes += bytes
    }
    this.batch += line
    if (this.batchedRecords++ === 0) {
      this.batchStartedAt = time
      this.batchTimer = setTimeout(() => this.writeBatch(), BATCH_MS).unref()
    }
    // The clock is read too, because a busy event loop runs no timer.
    const isOld = Math.abs(time - this.batchStartedAt) >= BATCH_MS
    if (isOld || level >= LEVELS.error || this.batch.length >= BATCH_LENGTH) this.writeBatch(level)
  }

  protected writeBatch(level: number = LEVELS.info): void {
    const { batch, batchedRecords } = this
    if (batchedRecords === 0) return
    this.batch = ''
    this.batchedRecords = this.atomicBatchBytes = 0
    clearTimeout(this.batchTimer)
    try {
      this.writer.write(batch, this, level, batchedRecords)
    } catch (error) {
      this.failed(error, batchedRecords)
    }
  }

  protected override drain(): IsDrained {
    this.writeBatch()
    const { writer } = this
    return () => writer.writeQueued()
  }

  protected override discardUnsent(): void {
    if (!this.writer.idle) this.writer.abandon()
  }

  /** A shared descriptor such as stdout stays open, so its queue can still be flushed at exit. */
  protected override async dispose(deadline: number): Promise<void> {
    if (this.release || this.writer.idle) await super.dispose(deadline)
  }
}
