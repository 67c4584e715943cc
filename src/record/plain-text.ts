import type { Masker } from '../redaction/masker'
import { NAME_HINTS } from '../redaction/secret-keys'
import { ESCAPED, SHORT } from './json'

/** The pattern backtracks to each rare character, and V8's stack for that is limited. */
const MAX_LENGTH = 1 << 16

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

/** Whether `text` can be written as it is. False only says that it needs the full search. */
export function isPlainText(text: string, pattern: RegExp): boolean {
  if (text.length > SHORT) return text.length <= MAX_LENGTH && pattern.test(text)
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at)
    // A secret in so short a text is in a URL, so only escapes and "=" to "@" need the pattern.
    const isRare =
      unit > 0x40 ? unit === 0x5c || unit >= 0xd800 : unit < 0x20 || unit === 0x22 || unit >= 0x3d
    if (isRare) return pattern.test(text)
  }
  return true
}

const eitherCase = (pattern: string): string =>
  pattern.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`)

/**
 * Each secret that is masked in every string has one of a few rare characters in it. This gives
 * them, each with a pattern that matches just after it if it is harmless there. A search for
 * characters to escape can then look for secrets too, at next to no cost.
 */
function rareCharacters(hasOwnKeys: boolean): Record<string, string> {
  const name = String.raw`[\w%[-]`
  const parameter = hasOwnKeys ? `(?!${name})` : `(?!${name}{0,128}?(?:${eitherCase(NAME_HINTS)}))`
  return {
    '@': String.raw`(?<!:\/\/[^\s@]*@)`,
    '?': parameter,
    '&': parameter,
    '#': parameter,
    ';': parameter,
    B: '(?!earer |EARER )',
    b: '(?!earer )',
    J: '(?<!eyJ)',
    Y: '(?!-----| BLOCK-)',
  }
}
