import { isCached } from './frames'
import { shapeOf } from './message-shape'
import { baseNameOf, libraryOf } from './place'
import type { Frame } from './types'

export interface Fault {
  type: string
  message: string
  code?: unknown
  frames: readonly Frame[]
  /** The fingerprint of the cause. */
  cause?: string
}

const MAX_PART_LENGTH = 256

/** Two independent 32-bit multiplicative hashes, of which 48 bits are kept. */
class Hash {
  high: number
  low: number

  constructor(high = 0x811c9dc5 | 0, low = 0x2545f491) {
    this.high = high
    this.low = low
  }

  add(part = ''): this {
    const length = Math.min(part.length, MAX_PART_LENGTH)
    let { high, low } = this
    // The length comes last, so that "ab", "c" differs from "a", "bc".
    for (let index = 0; index <= length; index++) {
      const unit = index < length ? part.charCodeAt(index) : ~length
      high = Math.imul(high ^ unit, 0x01000193)
      low = Math.imul(low ^ (low >>> 15) ^ unit, 0x5bd1e995)
    }
    this.high = high
    this.low = low
    return this
  }

  toString(): string {
    return topBytes(this.high) + topBytes(this.low)
  }
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))

const topBytes = (bits: number): string =>
  HEX[bits >>> 24]! + HEX[(bits >>> 16) & 0xff]! + HEX[(bits >>> 8) & 0xff]!

const sites = new WeakMap<readonly Frame[], Hash>()

/** Twelve hex digits that stay the same for one fault across ids, edits and installations. */
export function fingerprint({ type, message, code, frames, cause }: Fault): string {
  let site = sites.get(frames)
  if (!site) {
    site = hashSite(frames)
    if (isCached(frames)) sites.set(frames, site)
  }
  return new Hash(site.high, site.low)
    .add(type)
    .add(typeof code === 'string' || typeof code === 'number' ? String(code) : '')
    .add(shapeOf(message))
    .add(cause)
    .toString()
}

/**
 * A fault's site is the application's last line, and the function that called it, which tells apart
 * the users of a helper that throws. Older frames vary with the way there, and are often cut off.
 */
function hashSite(frames: readonly Frame[]): Hash {
  const placed = frames.filter(({ file }) => file !== undefined)
  const own = placed.filter(({ file = '', inApp }) => inApp ?? libraryOf(file) === undefined)
  const candidates = own.length > 0 ? own : placed
  const last = candidates.at(-1)
  if (!last) return new Hash()

  const caller = candidates.findLast(
    (frame) => frame.function !== last.function || frame.file !== last.file,
  )
  // Unlike its number, a line's text and column survive an edit above it.
  const column = last.source === undefined ? last.column : last.sourceColumn
  return new Hash()
    .add(fileNameOf(last))
    .add(last.function)
    .add(last.source)
    .add(String(column))
    .add(caller && fileNameOf(caller))
    .add(caller?.function)
}

/** Leaves out the folder, a query, and the hash that a bundler puts in a name. */
function fileNameOf({ file = '' }: Frame): string {
  return baseNameOf(file.replace(/\?.*/s, '')).replace(/[.-](?=[a-z]*\d)\w{8,}(?=\.)/i, '')
}
