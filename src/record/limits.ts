import { type Rules, wholeNumber } from '../options/check'
import { DEFAULT_SOURCE_LIMITS } from '../traceback/extract/frames'
import type { SourceLimits } from '../traceback/types'

/** Past one of these, a value is cut and a marker says how much is missing. */
export interface Limits extends SourceLimits {
  /** Characters of one string. */
  stringLength: number
  /** Bytes of one record. */
  recordBytes: number
  /** Bytes of the record of an error that a library made. */
  libraryErrorBytes: number
  /** How deep a value may nest. */
  depth: number
  /** Items of one array, object, Map or Set. */
  items: number
  /** Errors in one chain or group. */
  errors: number
  /** Frames of one error. The middle ones go first. */
  frames: number
  /** Bytes that may wait for one transport. */
  queueBytes: number
}

const KiB = 1024
const MiB = 1024 * KiB

export const DEFAULT_LIMITS: Limits = {
  stringLength: 256 * KiB,
  recordBytes: MiB,
  libraryErrorBytes: 8 * KiB,
  depth: 32,
  items: 10_000,
  errors: 100,
  frames: 200,
  queueBytes: 16 * MiB,
  ...DEFAULT_SOURCE_LIMITS,
}

export const LIMIT_RULES: Rules<Limits> = {
  stringLength: wholeNumber(1, 64 * MiB),
  recordBytes: wholeNumber(512, 64 * MiB),
  libraryErrorBytes: wholeNumber(4 * KiB, 64 * MiB),
  // The encoder recurses, so these two are bounded by the call stack.
  depth: wholeNumber(1, 1000),
  errors: wholeNumber(1, 1000),
  items: wholeNumber(1),
  frames: wholeNumber(1),
  queueBytes: wholeNumber(0),
  sourceBytes: wholeNumber(0),
  sourceLineLength: wholeNumber(1),
  cacheBytes: wholeNumber(0),
}
