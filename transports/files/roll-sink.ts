import { existsSync } from 'node:fs'
import path from 'node:path'
import { nextTick, now } from '../../src/output/clock'
import { type FileNamer, FileSink } from './file-sink'
import { entriesOf } from './log-file'
import type { FileOptions } from './options'
import { looksLikeDate, type Pattern } from './pattern'

const HOUR_MS = 60 * 60 * 1000
/** A burst of rolls reads the folder at most this often, unless the next file exists already. */
const SCAN_MS = 100

/** A file transport that starts a new numbered file when one is full or its period is over. */
export class RollSink extends FileSink {
  private readonly numbering: Numbering
  private timer: NodeJS.Timeout | undefined

  constructor(
    pattern: Pattern,
    private readonly maxBytes: number,
    options: FileOptions & { every?: string },
  ) {
    const numbering = new Numbering(pattern)
    super('roll', numbering, options)
    this.numbering = numbering
    // Not at once, or a test that runs all its fake timers right after set-up would never end.
    if (options.every) nextTick(() => this.checkEveryHour())
  }

  protected override append(line: string, level: number, time: number): void {
    const bytes = Buffer.byteLength(line)
    // The next file may be one that another process has filled. A record is never split.
    while (this.hasNoRoomFor(bytes) && this.leaveFullFile(bytes));
    this.file.size += bytes
    super.append(line, level, time)
  }

  protected override release(): Promise<void> | void {
    clearTimeout(this.timer)
    return super.release()
  }

  private hasNoRoomFor(bytes: number): boolean {
    return this.file.size > 0 && this.file.size + bytes > this.maxBytes
  }

  /** False means that the record goes to the current file after all. */
  private leaveFullFile(bytes: number): boolean {
    const date = new Date()
    // The size is read anew: it counts failed writes, and a full disk must not get empty files.
    this.writeBatch()
    this.check(date.getTime())
    if (!this.hasNoRoomFor(bytes)) return false
    const full = this.file
    this.numbering.advance(date, full.name)
    this.check(date.getTime())
    return this.file !== full
  }

  /**
   * Lets a service that logs nothing start its new file, and so compress and remove old ones, on
   * time. Every period begins on a local hour. The timer is the global one, to go with Date.
   */
  private checkEveryHour(): void {
    if (this.closed) return
    const date = new Date()
    const pastHourMs = (date.getMinutes() * 60 + date.getSeconds()) * 1000 + date.getMilliseconds()
    this.timer = setTimeout(() => {
      this.isolate(() => this.check(Date.now()))
      this.checkEveryHour()
    }, HOUR_MS - pastHourMs)
    // Under jsdom the global timer is a plain number.
    this.timer.unref?.()
  }
}

/** Numbers the files of each period. It goes by the disk, so runs and processes agree. */
class Numbering implements FileNamer {
  private period = ''
  private number = 0
  private needsScan = false
  private scannedAt = -Infinity

  constructor(readonly pattern: Pattern) {}

  nameAt(date: Date): string {
    const period = this.pattern.nameAt(date)
    if (period !== this.period || this.needsScan) {
      const least = period === this.period ? this.number : 1
      this.period = period
      this.number = this.firstOpenNumber(date, least)
      this.needsScan = false
    }
    return this.pattern.nameAt(date, this.number)
  }

  /** Another process may have compressed or removed the file, and gone further. */
  fileGone(): void {
    this.needsScan = true
  }

  /** Moves on from the file called `full`, unless a new period has done so already. */
  advance(date: Date, full: string): void {
    if (this.nameAt(date) !== full) return
    this.number = nextNumber(this.number)
    const next = this.pattern.nameAt(date, this.number)
    if (now() - this.scannedAt >= SCAN_MS || existsSync(next) || existsSync(`${next}.gz`)) {
      this.number = this.firstOpenNumber(date, this.number)
    }
  }

  /** The highest number on disk, or the one after it if that file is compressed. */
  private firstOpenNumber(date: Date, least: number): number {
    const folder = path.dirname(this.period)
    let highest = least
    for (const entry of entriesOf(folder)) {
      const name = path.join(folder, entry.replace(/\.gz$/, ''))
      const number = this.pattern.parse(name)?.number ?? 0
      if (number < highest || name !== this.pattern.nameAt(date, number)) continue
      highest = entry.endsWith('.gz') ? nextNumber(number) : number
    }
    this.scannedAt = now()
    return highest
  }
}

function nextNumber(number: number): number {
  let next = number + 1
  while (looksLikeDate(next)) next++
  return next
}
