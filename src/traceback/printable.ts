/** What moves the cursor, starts an escape sequence, breaks a line or reorders one. */
const HARMFUL = /[\p{Control}\p{Bidi_Control}\u2028\u2029]/gu

const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

/** Makes logged text harmless on one line of a terminal, by showing its controls as escapes. */
export function printable(text: string): string {
  return text.replace(HARMFUL, (character) => SHORT_ESCAPES[character] ?? escapeOf(character))
}

function escapeOf(character: string): string {
  const digits = character.charCodeAt(0).toString(16)
  return digits.length <= 2 ? `\\x${digits.padStart(2, '0')}` : `\\u${digits.padStart(4, '0')}`
}
