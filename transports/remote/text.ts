import { printable } from '../../src/traceback/render/printable'

const CUT = '…'

const isLowSurrogate = (text: string, at: number): boolean =>
  (text.charCodeAt(at) & 0xfc00) === 0xdc00

/** At most `length` characters, the mark of the cut included. */
export function clip(text: string, length: number): string {
  if (text.length <= length) return text
  const end = Math.max(0, length - CUT.length)
  return text.slice(0, isLowSurrogate(text, end) ? end - 1 : end) + CUT
}

/** Like clip(), but it keeps the end, where a traceback has the error itself. */
export function clipStart(text: string, length: number): string {
  if (text.length <= length) return text
  const start = text.length - length + CUT.length
  const wholeLines = text.indexOf('\n', start)
  if (wholeLines !== -1) return CUT + text.slice(wholeLines)
  return CUT + text.slice(isLowSurrogate(text, start) ? start + 1 : start)
}

/** Clips a text and escapes its line breaks and control characters. */
export const oneLine = (text: string, length: number): string =>
  clip(printable(clip(text, length)), length)

/** A value of a record, as a reader would want to see it. */
export const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : (JSON.stringify(value) ?? '')

/** Builds with ever less room until the result fits. Escapes and UTF-8 make size hard to foresee. */
export function shrinkUntil<T>(
  fits: (result: T) => boolean,
  room: number,
  build: (room: number) => T,
): T {
  for (; ; room = Math.floor(room * 0.75)) {
    const result = build(room)
    if (room <= 1 || fits(result)) return result
  }
}

/** How long a text and a list may be. */
export interface SizeLimits {
  text: number
  items: number
}

/** Like shrinkUntil(), for a document, whose lists shrink along with its texts. */
export function shrinkLimits<T>(
  fits: (result: T) => boolean,
  full: SizeLimits,
  build: (limits: SizeLimits) => T,
): T {
  return shrinkUntil(fits, full.text, (text) =>
    build({ text, items: Math.ceil((full.items * text) / full.text) }),
  )
}

export const jsonWithin =
  (bytes: number) =>
  (value: unknown): boolean =>
    Buffer.byteLength(JSON.stringify(value)) <= bytes
