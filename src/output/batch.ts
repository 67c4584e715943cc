import { clearTimeout, setTimeout } from './clock'
import type { Owner } from './descriptor'
import { LEVELS } from './levels'

const BATCH_LENGTH = 32 * 1024
/** Half of the 100 ms that the docs promise, to leave room for a late timer. */
const BATCH_MS = 50

/** Collects lines into one write, which goes when it is large or old, or holds an error. */
export class Batch {
  private text = ''
  private records = 0
  /** The size of `text`, counted only where a write has an atomic size. */
  private countedBytes = 0
  private startedAt = 0
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly owner: Owner,
    private readonly write: (text: string, level: number, records: number) => void,
    private readonly atomicBytes: () => number | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.records === 0
  }

  get bytes(): number {
    return Buffer.byteLength(this.text)
  }

  /** `time` is the wall clock, which costs half of what now() does and which files read anyway. */
  add(line: string, level: number, time = Date.now()): void {
    const limit = this.atomicBytes()
    if (limit !== undefined) {
      // The lines of another process could land in the middle of a longer write.
      const bytes = Buffer.byteLength(line)
      if (this.countedBytes + bytes > limit) this.flush(level)
      this.countedBytes += bytes
    }
    this.text += line
    if (this.records++ === 0) {
      this.startedAt = time
      this.timer = setTimeout(() => this.flush(), BATCH_MS).unref()
    }
    // The clock is read too, because a busy event loop runs no timer.
    const old = Math.abs(time - this.startedAt) >= BATCH_MS
    if (old || level >= LEVELS.error || this.text.length >= BATCH_LENGTH) this.flush(level)
  }

  flush(level: number = LEVELS.info): void {
    const { text, records } = this
    if (records === 0) return
    this.text = ''
    this.records = this.countedBytes = 0
    clearTimeout(this.timer)
    try {
      this.write(text, level, records)
    } catch (error) {
      this.owner.failed(error, records)
    }
  }
}
