import type { Fields } from '../../record/types'

/** Parses `text` if all of it is one JSON object. */
export function parseObject(text: string): Fields | undefined {
  // A failed parse costs as much as ten good ones, so plain text never gets that far.
  if (!text.startsWith('{') || !text.endsWith('}')) return undefined
  try {
    return JSON.parse(text) as Fields
  } catch {
    return undefined
  }
}

/**
 * Returns where the object that ends `text` begins, or -1. Going backwards finds it in one pass,
 * even after a record that was cut off in the middle of a string.
 */
export function startOfLastObject(text: string): number {
  return text.endsWith('}') ? matchingBrace(text, text.length - 1, -1) : -1
}

/** Returns where the object that opens at `start` ends, or 0 if it is cut off. */
export function endOfObject(text: string, start: number): number {
  return matchingBrace(text, start, 1) + 1
}

function matchingBrace(text: string, from: number, step: 1 | -1): number {
  let depth = 0
  let isInString = false
  for (let index = from; index >= 0 && index < text.length; index += step) {
    const character = text[index]
    if (character === '"' && !isEscaped(text, index)) isInString = !isInString
    if (isInString || (character !== '{' && character !== '}')) continue
    depth += character === '{' ? 1 : -1
    if (depth === 0) return index
  }
  return -1
}

function isEscaped(text: string, index: number): boolean {
  let backslashes = 0
  while (text[index - backslashes - 1] === '\\') backslashes++
  return backslashes % 2 === 1
}
