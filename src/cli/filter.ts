import { LEVELS } from '../output/levels'
import { printNotice, UsageError } from './command'
import { parseLevel } from './records/level'
import type { LoggedRecord } from './records/record'
import { parseTime } from './records/time'
import { counted } from './text'

export const FILTER_FLAGS = {
  level: { type: 'string', short: 'l' },
  since: { type: 'string', short: 's' },
  fingerprint: { type: 'string' },
} as const

const UNITS: [names: RegExp, milliseconds: number][] = [
  [/^(?:s|secs?|seconds?)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hrs?|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
  [/^(?:w|weeks?)$/, 604_800_000],
]

/** A smaller number is a duration without its unit, or a year, and not seconds since 1970. */
const MIN_EPOCH_DIGITS = 9

/** The choice of records that `view` and `errors` share. */
export class Filter {
  readonly #level: number | undefined
  readonly #since: number | undefined
  readonly fingerprint: string | undefined
  #undated = 0
  #hasMatched = false

  constructor({ level, since, fingerprint }: { [flag in keyof typeof FILTER_FLAGS]?: string }) {
    this.#level = level === undefined ? undefined : levelFrom(level)
    this.#since = since === undefined ? undefined : timeFrom(since)
    this.fingerprint = fingerprint?.trim().toLowerCase()
  }

  /** A level that is not understood cannot be said to be too low. */
  isSevereEnough({ level = Infinity }: LoggedRecord): boolean {
    return this.#level === undefined || level >= this.#level
  }

  isRecent(record: LoggedRecord): boolean {
    if (this.#since === undefined) return true
    const { time } = record
    if (time === undefined) this.#undated++
    return time !== undefined && time >= this.#since
  }

  matches(fingerprint: string | undefined): boolean {
    if (this.fingerprint === undefined) return true
    const isMatch = fingerprint?.toLowerCase().startsWith(this.fingerprint) ?? false
    this.#hasMatched ||= isMatch
    return isMatch
  }

  /** Says why the result may hold less than was expected. */
  report(): void {
    if (this.fingerprint !== undefined && !this.#hasMatched) {
      printNotice(`found no error whose fingerprint starts with ${this.fingerprint}`)
    }
    if (this.#undated > 0)
      printNotice(`--since left out ${counted(this.#undated, 'record')} with no time`)
  }
}

function levelFrom(text: string): number {
  const level = parseLevel(text)
  if (level !== undefined) return level
  throw new UsageError(`--level takes ${Object.keys(LEVELS).join(', ')} or a number, not ${text}`)
}

function timeFrom(text: string): number {
  const duration = durationFrom(text)
  if (duration) return Date.now() - duration
  const isShortNumber = /^[\d.]+$/.test(text) && text.length < MIN_EPOCH_DIGITS
  const time = isShortNumber ? undefined : parseTime(text)
  if (time !== undefined) return time
  throw new UsageError(
    `--since takes a duration such as 15m, 2h or 7d, or a time such as 2026-03-01T09:30, not ${text}`,
  )
}

/** "90s", "1h30m" or "2 days ago". */
function durationFrom(text: string): number | undefined {
  let total = 0
  const rest = text
    .toLowerCase()
    .replace(/ ago$/, '')
    .replace(/(\d+(?:\.\d+)?) *([a-z]+) */g, (_, amount: string, unit: string) => {
      total += Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN)
      return ''
    })
  return rest === '' && !Number.isNaN(total) ? total : undefined
}
