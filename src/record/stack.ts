// The `stack`, `frames` and `site` fields of an error.
import type { Masker } from '../redaction/masker'
import { applyLimit, framesOf, isCached } from '../traceback/extract/frames'
import { withSyntaxPlace } from '../traceback/parse/preamble'
import { splitStack } from '../traceback/parse/stack-text'
import type { Frame, SiteKind } from '../traceback/types'
import { quote } from './json'
import type { Policy } from './policy'
import { read, tryGet } from './read'
import { knownPlaces, loggedPlace } from './site'
import type { Fields } from './types'
import type { ValueEncoder } from './value-encoder'

/** The variables of one frame of an error, where they are known. Frames come oldest first. */
export type LocalsLookup = (
  frame: Frame,
  index: number,
  frames: readonly Frame[],
) => Fields | undefined

// Frames are cached and shared between errors, so what belongs to one throw is kept beside them.
const localsByError = new WeakMap<object, LocalsLookup>()

/** Makes the frames of `error` show their variables whenever it is encoded. */
export function attachLocals(error: object, lookup: LocalsLookup): void {
  localsByError.set(error, lookup)
}

/** The frames of one stack as JSON. They are cached, since an error tends to repeat. */
interface EncodedFrames {
  masker: Masker
  maxFrames: number
  /** `,"frames":[...]` and, where some are missing, `,"framesOmitted":n`. */
  frames: string
  /** The lines of `stack` below its header, masked and escaped, with the closing quote. */
  stackTail: string
}

// The traceback cache gives one array for one stack, so an entry here lives as long as its entry there.
const framesCache = new WeakMap<readonly Frame[], EncodedFrames>()

interface EncodedStack {
  frames: readonly Frame[]
  json: string
  /** Whether the stack has a frame of the application, even one that `limit` leaves out. */
  hasAppFrame: boolean
}

const isInApp = (frame: Frame): boolean => frame.inApp === true

/** The `stack` and `frames` fields of a thrown value. `textRoom` is the room for the text of the stack. */
export function encodeStack(
  thrown: unknown,
  isRealError: boolean,
  message: string,
  textRoom: number,
  encoder: ValueEncoder,
): EncodedStack {
  const given = isRealError ? read(thrown as object, 'stack') : tryGet(thrown, 'stack')
  const stack = typeof given === 'string' ? withSyntaxPlace(thrown, given) : given
  if (typeof stack !== 'string') {
    const json = `${isRealError ? encoder.field('stack', stack) : ''},"frames":[]`
    return { frames: [], json, hasAppFrame: false }
  }
  const { masker, limits, ownFrames, foreignFrames } = encoder.policy
  const parts = splitStack(stack, message)
  const options = isRealError ? ownFrames : foreignFrames
  const frames = framesOf(parts, options)
  const hasAppFrame =
    frames.some(isInApp) ||
    options.limit === 0 ||
    (options.limit !== undefined && framesOf(parts, { ...options, limit: undefined }).some(isInApp))
  const cached =
    parts.body.length <= textRoom
      ? encodeFrames(frames, parts.body, masker, limits.frames)
      : undefined

  let text: string
  if (encoder.hidesPath('stack')) {
    text = encoder.field('stack', stack)
  } else if (cached) {
    // A long message is cut in the header, so that the lines of the frames stay.
    const header = quote(encoder.maskAndCut(parts.header, textRoom - parts.body.length))
    text = encoder.counted(`,"stack":${header.slice(0, -1)}${cached.stackTail}`)
  } else {
    text = encoder.counted(`,"stack":${quote(encoder.maskAndCut(stack, textRoom))}`)
  }
  if (encoder.hidesPath('frames'))
    return { frames, hasAppFrame, json: text + encoder.field('frames', frames) }

  const locals = isRealError ? localsByError.get(thrown as object) : undefined
  const encodeFrame = locals
    ? withLocals(frames, locals, encoder)
    : (frame: Frame) => frameJson(frame, masker)
  const { room } = encoder
  let maxFrames = Math.min(frames.length, limits.frames)
  let framesText = cached && !locals ? cached.frames : framesJson(frames, maxFrames, encodeFrame)
  while (framesText.length > room && maxFrames > 1)
    framesText = framesJson(frames, (maxFrames >>= 1), encodeFrame)
  // Locals have taken room in each attempt above, and only the last attempt counts.
  encoder.room = room
  return { frames, hasAppFrame, json: text + encoder.counted(framesText) }
}

function encodeFrames(
  frames: readonly Frame[],
  body: string,
  masker: Masker,
  maxFrames: number,
): EncodedFrames {
  let entry = framesCache.get(frames)
  if (entry?.masker === masker && entry.maxFrames === maxFrames) return entry
  entry = {
    masker,
    maxFrames,
    frames: framesJson(frames, maxFrames, (frame) => frameJson(frame, masker)),
    stackTail: JSON.stringify(masker.maskText(body, 'error')).slice(1),
  }
  if (isCached(frames)) framesCache.set(frames, entry)
  return entry
}

type EncodeFrame = (frame: Frame, index: number) => string

/** Leaves out the middle if there are too many: the ends say where a call began and where it failed. */
function framesJson(frames: readonly Frame[], maxFrames: number, encodeFrame: EncodeFrame): string {
  const omitted = Math.max(frames.length - maxFrames, 0)
  const gap = Math.floor(maxFrames / 2)
  const kept = Array.from({ length: frames.length - omitted }, (_, position) => {
    const index = position < gap ? position : position + omitted
    return encodeFrame(frames[index] as Frame, index)
  })
  return `,"frames":[${kept.join(',')}]${omitted > 0 ? `,"framesOmitted":${omitted}` : ''}`
}

function withLocals(
  frames: readonly Frame[],
  locals: LocalsLookup,
  encoder: ValueEncoder,
): EncodeFrame {
  return (frame, index) => {
    const json = frameJson(frame, encoder.policy.masker)
    const field = json === '{}' ? '' : encoder.field('locals', locals(frame, index, frames))
    return `${json.slice(0, -1)}${field}}`
  }
}

function frameJson(frame: Frame, masker: Masker): string {
  const maskCode = (line: string): string => masker.maskText(line, 'code')
  const { file, source, sourceColumn, before, after } = frame
  const masked = { ...frame }
  if (file?.includes('://')) masked.file = masker.maskText(file)
  if (before) masked.before = before.map(maskCode)
  if (after) masked.after = after.map(maskCode)
  if (source !== undefined) masked.source = maskCode(source)
  if (source !== undefined && sourceColumn !== undefined && masked.source !== source) {
    masked.sourceColumn = maskCode(source.slice(0, sourceColumn - 1)).length + 1
  }
  return JSON.stringify(masked)
}

const MAX_SITE_FRAMES = 5

/** The application's frames of one site, and the JSON of each. */
interface EncodedSite {
  policy: Policy
  frames: Frame[]
  parts: string[]
}

const siteCache = new WeakMap<readonly Frame[], EncodedSite>()

/**
 * The `site` field of a thrown value that has no frame of the application. Its causes and members
 * were logged in the same place, so only the outermost error says where.
 */
export function encodeSite(
  thrown: unknown,
  isOutermost: boolean,
  encoder: ValueEncoder,
): { frames: readonly Frame[]; json: string } | undefined {
  for (const { kind, calls } of knownPlaces(thrown)) {
    const site = siteAt(kind, calls, encoder)
    if (site) return site
  }
  const calls = isOutermost && loggedPlace()?.()
  return calls ? siteAt('logged', calls, encoder) : undefined
}

function siteAt(
  kind: SiteKind,
  calls: string,
  encoder: ValueEncoder,
): ReturnType<typeof encodeSite> {
  const { frames, parts } = encodeSiteFrames(calls, encoder.policy)
  if (frames.length === 0) return undefined
  if (encoder.hidesPath('site')) return { frames, json: encoder.field('site', { kind, frames }) }
  // Whoever hides an error's frames does not want others in their place.
  if (encoder.hidesPath('frames')) return { frames, json: '' }
  const all = parts.join()
  const framesText = all.length > encoder.room ? parts.at(-1) : all
  return { frames, json: encoder.counted(`,"site":{"kind":"${kind}","frames":[${framesText}]}`) }
}

function encodeSiteFrames(calls: string, policy: Policy): EncodedSite {
  const { ownFrames, limits, masker } = policy
  const all = framesOf({ header: '', body: calls }, { ...ownFrames, limit: undefined })
  let entry = siteCache.get(all)
  if (entry?.policy === policy) return entry
  const newest = all.filter(({ inApp }) => inApp).slice(-MAX_SITE_FRAMES)
  // A limit of either sign keeps the newest frames, since the newest is the place itself.
  const maxFrames = Math.min(Math.abs(ownFrames.limit ?? Infinity), limits.frames)
  const frames = applyLimit(newest, -maxFrames)
  entry = { policy, frames, parts: frames.map((frame) => frameJson(frame, masker)) }
  if (isCached(all)) siteCache.set(all, entry)
  return entry
}
