import type { Masker } from '../redaction/masker'
import { rareCharacters } from '../redaction/rare-characters'
import { ESCAPED, SHORT } from './json'

/** The pattern keeps a note for each rare character, and V8 has room for only so many. */
const LONGEST = 1 << 16

const patterns = new Map<string, RegExp>()

/** Matches text that needs no escape, and has no sign of a secret that is masked in every string. */
export function plainTextPattern({ enabled, hasOwnKeys }: Masker): RegExp {
  const key = `${enabled} ${hasOwnKeys}`
  let pattern = patterns.get(key)
  if (pattern) return pattern
  const rare = Object.entries(enabled ? rareCharacters(hasOwnKeys) : {})
  // V8 passes over a run of characters faster than it searches for one, which pays for the rest.
  const run = `[^${ESCAPED}${rare.map(([character]) => character).join('')}]*`
  const harmless = rare.map(([character, condition]) => `[${character}]${condition}`).join('|')
  pattern = new RegExp(enabled ? `^${run}(?:(?:${harmless})${run})*$` : `^${run}$`)
  patterns.set(key, pattern)
  return pattern
}

/** Whether `text` can be written as it is. False only says that it needs a closer look. */
export function isPlainText(text: string, pattern: RegExp): boolean {
  if (text.length > SHORT) return text.length <= LONGEST && pattern.test(text)
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at)
    // Besides what is escaped, that is "=" to "@": a secret in so short a text is in a URL.
    const isRare =
      unit > 0x40 ? unit === 0x5c || unit >= 0xd800 : unit < 0x20 || unit === 0x22 || unit >= 0x3d
    if (isRare) return pattern.test(text)
  }
  return true
}
