import { setTimeout } from '../../src/output/clock'
import { FileSink } from './file-sink'
import type { Numbering } from './numbering'
import type { FileOptions } from './options'
import { type Roller, type RollRules, standIn, startPinoRoll } from './pino-roll'

/** A file transport that starts a new numbered file when pino-roll's rules say so. */
export class RollSink extends FileSink {
  private roller: Roller

  constructor(
    private readonly numbering: Numbering,
    private readonly rules: RollRules,
    options: FileOptions,
  ) {
    super('roll', numbering, options)
    this.roller = standIn(rules)
    // Jest fails a run in which a module is loaded between tests or after them.
    if (process.env.JEST_WORKER_ID) void this.handOver()
    else setTimeout(() => void this.handOver()).unref()
  }

  protected override append(line: string, level: number, time: number): void {
    const bytes = Buffer.byteLength(line)
    // The next file may be one that another process has filled. A record is never split.
    while (this.hasNoRoomFor(bytes) && this.leaveFullFile(bytes));
    this.file.size += bytes
    super.append(line, level, time)
  }

  protected override release(): Promise<void> | void {
    this.roller.stop()
    return super.release()
  }

  private hasNoRoomFor(bytes: number): boolean {
    return this.file.size > 0 && this.roller.overflows(this.file.size + bytes)
  }

  /** False means that the record goes to the current file after all. */
  private leaveFullFile(bytes: number): boolean {
    const date = new Date()
    // The count includes writes that failed, and a full disk must not fill up with empty files.
    this.writeBatch()
    this.check(date.getTime())
    if (!this.hasNoRoomFor(bytes)) return false
    const full = this.file
    this.numbering.advance(date, full.name)
    this.check(date.getTime())
    return this.file !== full
  }

  private async handOver(): Promise<void> {
    if (this.closed) return
    try {
      this.roller = await startPinoRoll(this.rules, this.descriptor, () => this.startPeriod())
      if (this.closed) this.roller.stop()
    } catch (error) {
      this.failed(error, 0)
    }
  }

  /** Lets a quiet service close, compress and prune on time. A busy one has moved on already. */
  private startPeriod(): void {
    try {
      this.check(Date.now())
    } catch (error) {
      this.failed(error, 0)
    }
  }
}
