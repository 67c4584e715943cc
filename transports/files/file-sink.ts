import { existsSync, statSync } from 'node:fs'
import path from 'node:path'
import { now, settlesBy, sleepSync } from '../../src/output/clock'
import { BIGINT_STATS } from '../../src/output/descriptor'
import { DescriptorSink } from '../../src/output/descriptor-sink'
import { LEVELS } from '../../src/output/levels'
import {
  endingDeadline,
  registerForExitFlush,
  isExiting,
  FlushOrder,
} from '../../src/output/exit-flush'
import { messageOf } from '../../src/record/read'
import type { Retention } from './retention'
import { LogFile } from './log-file'
import { type FileOptions, parseKeep } from './options'
import type { Pattern } from './pattern'

/** How often a write checks that the right file is open. It divides a second evenly. */
const CHECK_MS = 10
/** The pause after a new file could not be opened, while the old one takes the records. */
const RETRY_MS = 250
/** How long set-up waits for the reader of a FIFO, which is often started at the same moment. */
const READER_WAIT_MS = 2000
/** The part of the deadline that close() and shutdown() give to a compression under way. */
const COMPRESSION_SHARE = 0.8
/** The part that removal gets without an event loop, when other transports are still to be flushed. */
const SYNC_REMOVAL_SHARE = 0.2

const shareOf = (deadline: number, share: number): number => now() + (deadline - now()) * share

/** Says which file the records belong in. */
export interface FileNamer {
  readonly pattern: Pattern
  nameAt(date: Date): string
  /** Called when the current file has been moved or deleted. */
  fileGone?(): void
}

/** Appends to the file that its namer asks for, and follows when that changes or is moved. */
export class FileSink extends DescriptorSink {
  override readonly flushOrder: FlushOrder
  protected file: LogFile
  private readonly retention: Retention | undefined
  private checkedAt = 0
  /** Set while the file that should be written cannot be opened. */
  private retryAt: number | undefined

  constructor(
    name: string,
    private readonly namer: FileNamer,
    options: FileOptions,
  ) {
    const policy = { keep: parseKeep(name, options.keep), compress: options.compress === true }
    const file = openAtSetUp(name, namer.nameAt(new Date()))
    super(name, file.writer, options)
    this.file = file
    this.flushOrder = file.regular ? FlushOrder.file : FlushOrder.stream
    registerForExitFlush(this)
    if (!policy.keep && !policy.compress) return
    const { Retention } = require('./retention') as typeof import('./retention')
    this.retention = new Retention(policy, {
      pattern: namer.pattern,
      current: () => this.file.name,
      failed: (error) => this.failed(error, 0),
    })
    this.retention.request()
  }

  override get destination(): string {
    return String(this.namer.pattern)
  }

  /** A write to the old file does not count as a recovery. */
  override succeeded(): void {
    if (this.retryAt === undefined) super.succeeded()
  }

  protected override send(line: string, level: number): void {
    const time = Date.now()
    // The record that says why the process ends must not go to a file that has just been deleted.
    if (time - this.checkedAt >= CHECK_MS || time < this.checkedAt || level >= LEVELS.fatal) {
      this.check(time)
    }
    this.append(line, level, time)
  }

  /** Makes sure that the open file is the right one. Throws if there is none to write to. */
  protected check(time: number): void {
    const date = new Date(time)
    const current = this.namer.nameAt(date) === this.file.name
    const size = current ? this.file.sizeOnDisk() : undefined
    if (size === undefined) {
      if (current) this.namer.fileGone?.()
      this.moveTo(this.namer.nameAt(date))
    } else {
      this.file.size = size + this.batchedBytes
      this.retryAt = undefined
    }
    this.checkedAt = time - (time % CHECK_MS)
  }

  override finish(deadline: number, durable: boolean): void {
    super.finish(deadline, durable)
    this.isolate(() => {
      if (durable) this.file.sync()
      if (isExiting()) this.retention?.removeSync(shareOf(endingDeadline(), SYNC_REMOVAL_SHARE))
    })
  }

  async afterLastFlush(deadline: number): Promise<void> {
    // Work that the deadline cuts off is no failure: the next run does it.
    await settlesBy(deadline, this.retention?.stop(shareOf(deadline, COMPRESSION_SHARE)))
  }

  protected override release(): Promise<void> | void {
    this.file.close()
    return this.retention?.stop(now() + this.timeoutMs * COMPRESSION_SHARE)
  }

  private moveTo(name: string): void {
    const old = this.file
    const reopening = name === old.name
    if (now() < (this.retryAt ?? 0) && !old.deleted) return
    // What was batched belongs to the period that is over, or was counted into the file that is full.
    if (!reopening) this.writeBatch()
    const folderLost = reopening && !existsSync(path.dirname(name))
    try {
      this.file = new LogFile(name)
    } catch (error) {
      if (old.deleted) throw error
      // A record in the wrong file is better than none, above all when descriptors have run out.
      this.retryAt = now() + RETRY_MS
      this.failed(error, 0)
      return
    }
    this.writer = this.file.writer
    this.retryAt = undefined
    old.close()
    this.retention?.request()
    if (folderLost) this.failed(new Error(`the folder of ${name} was gone, and is made anew`), 0)
  }
}

/** Opens the first file, waiting for the reader of a FIFO. A failure names the path and why. */
function openAtSetUp(owner: string, name: string): LogFile {
  const deadline = now() + READER_WAIT_MS
  for (;;) {
    try {
      return new LogFile(name)
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException
      const unread = code === 'ENXIO' && statSync(name, BIGINT_STATS).isFIFO()
      if (!unread || now() >= deadline) {
        const reason = unread ? 'it is a FIFO that nothing reads' : messageOf(cause)
        const error = new Error(`${owner}: cannot open ${name}: ${reason}`, { cause })
        throw Object.assign(error, { code, path: name })
      }
      sleepSync(CHECK_MS)
    }
  }
}
