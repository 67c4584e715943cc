import { LEVELS } from '../output/levels'
import { printNotice, UsageError } from './command'
import { parseLevel } from './records/level'
import type { LoggedRecord } from './records/record'
import { parseTime } from './records/time'
import { pluralize } from './text'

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

/**
 * A number with fewer digits is a year or a duration without its unit, and not seconds since 1970.
 */
const MIN_EPOCH_DIGITS = 9

/** Selects records by the flags that `view` and `errors` share. */
export class Filter {
  readonly #level: number | undefined
  readonly #since: number | undefined
  readonly fingerprint: string | undefined
  #undated = 0
  #hasMatched = false

  constructor({ level, since, fingerprint }: { [flag in keyof typeof FILTER_FLAGS]?: string }) {
    this.#level = level === undefined ? undefined : parseLevelFlag(level)
    this.#since = since === undefined ? undefined : parseTimeFlag(since)
    this.fingerprint = fingerprint?.trim().toLowerCase()
  }

  /** A record whose level is unknown always matches. */
  matchesLevel({ level = Infinity }: LoggedRecord): boolean {
    return this.#level === undefined || level >= this.#level
  }

  matchesSince(record: LoggedRecord): boolean {
    if (this.#since === undefined) return true
    const { time } = record
    if (time === undefined) this.#undated++
    return time !== undefined && time >= this.#since
  }

  matchesFingerprint(fingerprint: string | undefined): boolean {
    if (this.fingerprint === undefined) return true
    const isMatch = fingerprint?.toLowerCase().startsWith(this.fingerprint) ?? false
    this.#hasMatched ||= isMatch
    return isMatch
  }

  /** Explains on stderr why the result may have fewer records than expected. */
  printNotices(): void {
    if (this.fingerprint !== undefined && !this.#hasMatched) {
      printNotice(`found no error whose fingerprint starts with ${this.fingerprint}`)
    }
    if (this.#undated > 0)
      printNotice(`--since left out ${pluralize(this.#undated, 'record')} with no time`)
  }
}

function parseLevelFlag(text: string): number {
  const level = parseLevel(text)
  if (level !== undefined) return level
  throw new UsageError(`--level takes ${Object.keys(LEVELS).join(', ')} or a number, not ${text}`)
}

function parseTimeFlag(text: string): number {
  const duration = parseDuration(text)
  if (duration) return Date.now() - duration
  const isShortNumber = /^[\d.]+$/.test(text) && text.length < MIN_EPOCH_DIGITS
  const time = isShortNumber ? undefined : parseTime(text)
  if (time !== undefined) return time
  throw new UsageError(
    `--since takes a duration such as 15m, 2h or 7d, or a time such as 2026-03-01T09:30, not ${text}`,
  )
}

/** Returns the milliseconds in "90s", "1h30m" or "2 days ago". */
function parseDuration(text: string): number | undefined {
  let total = 0
  const rest = text
    .toLowerCase()
    .replace(/ ago$/, '')
    .replace(/(\d+(?:\.\d+)?) *([a-z]+) */gy, (_, amount: string, unit: string) => {
      total += Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN)
      return ''
    })
  return rest === '' && !Number.isNaN(total) ? total : undefined
}
