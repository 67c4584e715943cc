// A fingerprint hashes an error's type, its code, its message without the values (message-shape.ts)
// and its place in the application. An HTTP status (http-status.ts) and the names in a database's
// error (database-error.ts) are added where they tell two errors apart. Users store fingerprints,
// so a change here must not change the result for any error.
import { getOnce, itemsOnce } from '../../runtime/read-cache'
import { isCached } from '../extract/frames'
import { baseNameOf, libraryOf } from '../parse/place'
import type { Frame } from '../types'
import { describeDatabaseError } from './database-error'
import { distinguishingStatus } from './http-status'
import { shapeOf } from './message-shape'

export interface FingerprintInput {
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

const MAX_NAME_PARTS = 64
const MAX_NAME_LENGTH = 4096
const FINGERPRINT = /^[\da-f]{12}$/
/** In a list of names, this stands for the default fingerprint, as it does in Sentry. */
const DEFAULT_PLACEHOLDER = /^\{\{ ?default ?\}\}$/

/** Two independent 32-bit multiplicative hashes, of which 48 bits are kept. */
class Hash {
  high: number
  low: number

  constructor(high = 0x811c9dc5 | 0, low = 0x2545f491) {
    this.high = high
    this.low = low
  }

  add(part = '', maxLength = MAX_PART_LENGTH): this {
    const length = Math.min(part.length, maxLength)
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

const frameHashes = new WeakMap<readonly Frame[], Hash>()

/** Returns twelve hex digits that stay the same for one bug across ids, edits and installations. */
export function fingerprint(input: FingerprintInput): string {
  try {
    const defaultValue = defaultFingerprint(input)
    return fingerprintFromField(input.thrown, defaultValue) ?? defaultValue
  } catch {
    // A getter or a proxy threw. The record says so where it shows that field.
    return defaultFingerprint({ ...input, thrown: undefined })
  }
}

/**
 * Returns the fingerprint that an error's `fingerprint` field asks for. A getter there may throw.
 */
export function fingerprintFromField(thrown: unknown, defaultValue: string): string | undefined {
  return fingerprintFromName(getOnce(thrown, 'fingerprint'), defaultValue)
}

/**
 * Hashes the name, or list of names, that a user gave a group, so that it reveals nothing and is
 * safe in a header. Any other value gives undefined.
 */
export function fingerprintFromName(name: unknown, defaultValue: string): string | undefined {
  if (name === undefined) return undefined
  const parts: unknown[] = Array.isArray(name) ? itemsOnce(name, MAX_NAME_PARTS) : [name]
  const isValid = parts.every((part) => typeof part === 'string' || typeof part === 'number')
  if (!isValid || typeof name === 'number' || parts.join('') === '') return undefined
  const names = parts
    .map(String)
    .map((part) => (DEFAULT_PLACEHOLDER.test(part) ? defaultValue : part))
  if (names.length === 1 && FINGERPRINT.test(names[0]!)) return names[0]
  return names.reduce((hash, part) => hash.add(part, MAX_NAME_LENGTH), new Hash()).toString()
}

function defaultFingerprint({
  type,
  message,
  code,
  frames,
  cause,
  thrown,
}: FingerprintInput): string {
  let frameHash = frameHashes.get(frames)
  if (!frameHash) {
    frameHash = hashFrames(frames)
    if (isCached(frames)) frameHashes.set(frames, frameHash)
  }
  const codeText = typeof code === 'string' || typeof code === 'number' ? String(code) : ''
  const error = typeof thrown === 'object' && thrown !== null ? thrown : undefined
  const database = error && describeDatabaseError(error, type, code, message)
  const shape = database?.shape ?? shapeOf(message)
  const hash = new Hash(frameHash.high, frameHash.low).add(type).add(codeText).add(shape).add(cause)

  // An absent status or name adds nothing to the hash, so that released fingerprints stay the same.
  const status = error && distinguishingStatus(error, { type, code: codeText, shape, frames })
  if (status !== undefined) hash.add(String(status))
  if (database) for (const name of database.names) hash.add(name)
  return hash.toString()
}

/**
 * Hashes the application's newest frame and the function that called it, which tells apart the
 * callers of a helper that throws. Older frames vary from call to call, and are often cut off.
 */
function hashFrames(frames: readonly Frame[]): Hash {
  const withFile = frames.filter(({ file }) => file !== undefined)
  const inApplication = withFile.filter(
    ({ file = '', inApp }) => inApp ?? libraryOf(file) === undefined,
  )
  const candidates = inApplication.length > 0 ? inApplication : withFile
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

/** Returns a frame's file name without its folder, its query, and the hash that a bundler adds. */
function fileNameOf({ file = '' }: Frame): string {
  return baseNameOf(file.replace(/\?.*/s, '')).replace(/[.-](?=[a-z]*\d)\w{8,}(?=\.)/i, '')
}
