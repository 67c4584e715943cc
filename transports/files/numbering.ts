import { existsSync } from 'node:fs'
import path from 'node:path'
import { now } from '../../src/output/clock'
import type { Naming } from './file-sink'
import { looksLikeDate, type Pattern } from './pattern'
import { entriesOf } from './writers'

/** A burst of rolls reads the folder at most this often, unless another writer shows itself. */
const SCAN_MS = 100

/** Numbers the files of each period. It goes by the disk, so runs and processes agree. */
export class Numbering implements Naming {
  private period = ''
  private number = 0
  private doubtful = false
  private scannedAt = -Infinity

  constructor(readonly pattern: Pattern) {}

  nameAt(date: Date): string {
    const period = this.pattern.nameAt(date)
    if (period !== this.period || this.doubtful) {
      const least = period === this.period ? this.number : 1
      this.period = period
      this.number = this.firstOpenNumber(date, least)
      this.doubtful = false
    }
    return this.pattern.nameAt(date, this.number)
  }

  /** Another process may have compressed or removed the file, and gone further. */
  forget(): void {
    this.doubtful = true
  }

  /** Leaves the file called `full` behind, unless that has been done already. */
  advance(date: Date, full: string): void {
    if (this.nameAt(date) !== full) return
    this.number = after(this.number)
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
      const number = this.pattern.read(name)?.number ?? 0
      if (number < highest || name !== this.pattern.nameAt(date, number)) continue
      highest = entry.endsWith('.gz') ? after(number) : number
    }
    this.scannedAt = now()
    return highest
  }
}

function after(number: number): number {
  let next = number + 1
  while (looksLikeDate(next)) next++
  return next
}
