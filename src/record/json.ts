import { underscoredKey } from './read'

/** The characters that JSON escapes, for a character class. */
export const ESCAPED = String.raw`"\\\x00-\x1f\ud800-\udfff`
const NEEDS_ESCAPE = new RegExp(`[${ESCAPED}]`)

/** Up to this length, a loop is quicker than the call into the pattern. */
export const SHORT = 12

export const quote = (text: string): string =>
  needsEscape(text) ? JSON.stringify(text) : `"${text}"`

function needsEscape(text: string): boolean {
  if (text.length > SHORT) return NEEDS_ESCAPE.test(text)
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at)
    if (unit < 0x20 || unit === 0x22 || unit === 0x5c || unit >= 0xd800) return true
  }
  return false
}

/** The JSON of a number, a boolean or null. */
export function primitiveJson(value: unknown): string | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? `${value}` : 'null'
  if (typeof value === 'boolean') return value ? 'true' : 'false'
  return value === null ? 'null' : undefined
}

/** No marker is longer than this. */
export const MARKER_BYTES = 48

export const cutMarker = (count: number, noun: string): string =>
  `[cut: ${count} more ${noun}${count === 1 ? '' : 's'}]`

/** The key under which `owner` says how many of its keys are missing. */
export const cutKey = (owner: object): string =>
  Object.hasOwn(owner, '...') ? underscoredKey('...', owner) : '...'

/** The field that says how many keys of `owner` are missing. */
export const cutField = (owner: object, missing: number): string =>
  `,"${cutKey(owner)}":"${cutMarker(missing, 'key')}"`

/** The first `length` characters and a marker, where `text` has or stands for more than that. */
export function cut(text: string, length: number, fullLength = text.length): string {
  if (fullLength <= length) return text
  const splitsPair = (text.charCodeAt(length - 1) & 0xfc00) === 0xd800
  const kept = text.slice(0, splitsPair ? length - 1 : length)
  return kept + cutMarker(fullLength - kept.length, 'character')
}

/** Whether `text` has at most this many bytes. It is measured only where the length leaves doubt. */
export const fitsIn = (text: string, bytes: number): boolean =>
  text.length * 3 <= bytes || (text.length <= bytes && Buffer.byteLength(text) <= bytes)

/** An upper bound on the bytes of `text`. It is exact unless the text is tiny beside `limit`. */
export const bytesAtMost = (text: string, limit: number): number =>
  text.length < limit >> 8 ? text.length * 3 : Buffer.byteLength(text)
