import { getOnce, itemsOnce } from '../../runtime/read-cache'
import { databaseFaultOf } from './database-fault'
import { isCached } from '../extract/frames'
import { statusOf } from './http-status'
import { shapeOf } from './message-shape'
import { baseNameOf, libraryOf } from '../parse/place'
import type { Frame } from '../types'

export interface Fault {
  type: string
  message: string
  code?: unknown
  frames: readonly Frame[]
  /** The fingerprint of the cause. */
  cause?: string
  /** The error itself, for its HTTP status, a database's names and a fingerprint of its own. */
  thrown?: unknown
}

const MAX_PART_LENGTH = 256

const MAX_CHOSEN_PARTS = 64
const MAX_CHOSEN_LENGTH = 4096
const FINGERPRINT = /^[\da-f]{12}$/
/** In a list, this is Sentry's way to say "the usual fingerprint, and also". */
const USUAL = /^\{\{ ?default ?\}\}$/

/** Two independent 32-bit multiplicative hashes, of which 48 bits are kept. */
class Hash {
  high: number
  low: number

  constructor(high = 0x811c9dc5 | 0, low = 0x2545f491) {
    this.high = high
    this.low = low
  }

  add(part = '', most = MAX_PART_LENGTH): this {
    const length = Math.min(part.length, most)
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
export function fingerprint(fault: Fault): string {
  try {
    const usual = hashFault(fault)
    return fingerprintFromField(fault.thrown, usual) ?? usual
  } catch {
    // A getter or a proxy threw. The record says so where it shows that field.
    return hashFault({ ...fault, thrown: undefined })
  }
}

/** The fingerprint that an error asks for with a field of that name. Throws what a getter throws. */
export function fingerprintFromField(thrown: unknown, usual: string): string | undefined {
  return fingerprintFromName(getOnce(thrown, 'fingerprint'), usual)
}

/**
 * The fingerprint for a name, or a list of names, that a user gave a group. It is hashed like any
 * other, so it reveals nothing and is safe in a header. Anything else gives undefined.
 */
export function fingerprintFromName(name: unknown, usual: string): string | undefined {
  if (name === undefined) return undefined
  const parts: unknown[] = Array.isArray(name) ? itemsOnce(name, MAX_CHOSEN_PARTS) : [name]
  const isSound = parts.every((part) => typeof part === 'string' || typeof part === 'number')
  if (!isSound || typeof name === 'number' || parts.join('') === '') return undefined
  const names = parts.map(String).map((part) => (USUAL.test(part) ? usual : part))
  if (names.length === 1 && FINGERPRINT.test(names[0]!)) return names[0]
  return names.reduce((hash, part) => hash.add(part, MAX_CHOSEN_LENGTH), new Hash()).toString()
}

function hashFault({ type, message, code, frames, cause, thrown }: Fault): string {
  let site = sites.get(frames)
  if (!site) {
    site = hashSite(frames)
    if (isCached(frames)) sites.set(frames, site)
  }
  const codeText = typeof code === 'string' || typeof code === 'number' ? String(code) : ''
  const error = typeof thrown === 'object' && thrown !== null ? thrown : undefined
  const database = error && databaseFaultOf(error, type, code, message)
  const shape = database?.shape ?? shapeOf(message)
  const hash = new Hash(site.high, site.low).add(type).add(codeText).add(shape).add(cause)

  // These add nothing where they are absent, so that other faults keep their fingerprints.
  const status = error && statusOf(error, { type, code: codeText, shape, frames })
  if (status !== undefined) hash.add(String(status))
  if (database) for (const name of database.names) hash.add(name)
  return hash.toString()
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
