const DATE = String.raw`(\d{4})[-/](\d\d)[-/](\d\d)`
const CLOCK = String.raw`(\d\d:\d\d)(?::(\d\d)(?:[.,:](\d+))?)?`
const ZONE = String.raw`(Z|UTC|GMT)|([+-]\d\d):?(\d\d)?`
const ISO = new RegExp(`^${DATE}(?:[T ]${CLOCK} ?(?:${ZONE})?)?$`, 'i')

/**
 * The forms of Date's toString() and toUTCString(). Date.parse alone finds a date in almost any
 * text.
 */
const WITH_MONTH_NAME = /^(?:\w{3},? )?(?:[a-z]{3} \d\d?,?|\d\d? [a-z]{3}) \d{4},? \d\d?:\d\d/i

/** As seconds this is the year 5138 and as milliseconds 1973, so a number's size tells its unit. */
const MAX_SECONDS = 1e11

/**
 * Returns milliseconds since 1970, given ISO text or a number of seconds, milliseconds or a finer
 * unit. Text without a zone is local time. "01/02/2026" is ambiguous, and gives undefined.
 */
export function parseTime(time: unknown): number | undefined {
  if (typeof time === 'number') return fromNumber(time)
  if (typeof time !== 'string') return undefined
  const text = time.trim()
  if (/^\d+(?:\.\d+)?$/.test(text)) return fromNumber(Number(text))
  const parsed = WITH_MONTH_NAME.test(text) ? Date.parse(text) : fromIso(text)
  return Number.isNaN(parsed) ? undefined : parsed
}

function fromNumber(time: number): number | undefined {
  if (time < 0) return undefined
  if (time < MAX_SECONDS) return Math.round(time * 1000)
  const perMillisecond = [1, 1e3, 1e6].find((unit) => time / unit < MAX_SECONDS * 1000)
  // Nanoseconds have more digits than a number holds, and may have been rounded down.
  return perMillisecond && Math.floor(time / perMillisecond + 0.001)
}

function fromIso(text: string): number {
  const match = ISO.exec(text)
  if (!match) return NaN
  const [, year, month, day, clock = '00:00', seconds = '00', fraction = '0'] = match
  const [utc, hours, minutes = '00'] = match.slice(7)
  const zone = utc ? 'Z' : hours ? `${hours}:${minutes}` : ''
  return Date.parse(`${year}-${month}-${day}T${clock}:${seconds}.${fraction}${zone}`)
}

/** Formats local time as "2026-12-21 12:00:00", which `--since` accepts. */
export function formatTime(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000)
  return local.toISOString().replace('T', ' ').slice(0, -'.000Z'.length)
}

/** Formats "FIRST to LAST", with the date only once if both are on the same day. */
export function formatTimeSpan(first: number, last: number): string {
  const [from, to] = [formatTime(first), formatTime(last)]
  if (from === to) return from
  const day = from.slice(0, from.indexOf(' ') + 1)
  return `${from} to ${to.replace(day, '')}`
}
