import fs from 'node:fs'
import path from 'node:path'
import { now } from '../../src/output/clock'
import type { Naming } from './file-sink'
import type { Pattern } from './pattern'

/** A burst of rolls reads the folder at most this often, unless another writer shows itself. */
const SCAN_MS = 100

/** Numbers the files of each period. It goes by the disk, so runs and processes agree. */
export class Numbering implements Naming {
  private period = ''
  private number = 0
  private scannedAt = -Infinity

  constructor(readonly pattern: Pattern) {}

  nameAt(date: Date): string {
    const period = this.pattern.nameAt(date)
    if (period !== this.period) {
      this.period = period
      this.number = this.firstOpenNumber(date, 1)
    }
    return this.pattern.nameAt(date, this.number)
  }

  /** Leaves the file called `full` behind, unless that has been done already. */
  advance(date: Date, full: string): void {
    if (this.nameAt(date) !== full) return
    const next = this.pattern.nameAt(date, ++this.number)
    if (now() - this.scannedAt >= SCAN_MS || fs.existsSync(next) || fs.existsSync(`${next}.gz`)) {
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
      highest = entry.endsWith('.gz') ? number + 1 : number
    }
    this.scannedAt = now()
    return highest
  }
}

function entriesOf(folder: string): string[] {
  try {
    return fs.readdirSync(folder)
  } catch {
    // If more is wrong than a folder not yet made, opening the file will say so.
    return []
  }
}
