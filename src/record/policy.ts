import { boolean, checkOptions, func, type Rules } from '../options/check'
import { FRAME_RULES } from '../traceback/extract'
import type { FrameOptions, SourceLimits, TracebackOptions } from '../traceback/types'
import { type KeyCache, keysFor } from './keys'
import { DEFAULT_LIMITS, LIMIT_RULES, type Limits } from './limits'
import { type Masker, maskerFor } from '../redaction/masker'
import type { Redact } from '../redaction/options'

export interface PolicyOptions {
  /** More to mask, pino's list of paths, or false to mask nothing. */
  redact?: Redact
  traceback?: TracebackOptions
  limits?: Partial<Limits>
}

/** How values become a record: what is masked, what is cut, and how far a traceback goes. */
export interface Policy {
  masker: Masker
  keys: KeyCache
  limits: Limits
  chain: boolean
  fingerprint: TracebackOptions['fingerprint']
  /** Frame options for real errors, and for stack text that may have come from a client. */
  ownFrames: FrameOptions & SourceLimits
  foreignFrames: FrameOptions & SourceLimits
}

export const TRACEBACK_RULES: Rules<TracebackOptions> = {
  ...FRAME_RULES,
  chain: boolean,
  fingerprint: func,
}

export function policyFor(
  owner: string,
  { redact, traceback = {}, limits: given = {} }: PolicyOptions,
): Policy {
  checkOptions(owner, traceback, TRACEBACK_RULES, 'traceback.')
  checkOptions(owner, given, LIMIT_RULES, 'limits.')
  const chosen = Object.entries(given).filter(([, value]) => value !== undefined)
  const limits: Limits = { ...DEFAULT_LIMITS, ...Object.fromEntries(chosen) }
  const { sourceBytes, sourceLineLength, cacheBytes } = limits
  const { chain = true, source, sourceMaps = true, limit, contextLines } = traceback
  const frames = { limit, contextLines, sourceBytes, sourceLineLength, cacheBytes }
  const masker = maskerFor(owner, redact)
  return {
    masker,
    keys: keysFor(masker),
    limits,
    chain,
    fingerprint: traceback.fingerprint,
    ownFrames: { ...frames, source: source ?? true, sourceMaps },
    foreignFrames: {
      ...frames,
      source: source ?? false,
      sourceMaps: source === true && sourceMaps,
    },
  }
}
