import { framesOf, isCached } from '../traceback/extract/frames'
import { withSyntaxPlace } from '../traceback/parse/preamble'
import { splitStack } from '../traceback/parse/stack-text'
import type { Frame } from '../traceback/types'
import { quote } from './json'
import { localsOf, type LocalsLookup } from './locals'
import type { Masker } from '../redaction/masker'
import { tryGet, read } from './read'
import type { Walk } from './walk'

/** The frame lines of one stack, encoded. An error from a known place costs two look-ups. */
interface Known {
  masker: Masker
  most: number
  /** `,"frames":[...]` and, where some are missing, `,"framesOmitted":n`. */
  frames: string
  /** The lines of `stack` below its header, masked and escaped, with the closing quote. */
  stackTail: string
}

// The traceback cache gives one array for one stack, so an entry here lives as long as its entry there.
const known = new WeakMap<readonly Frame[], Known>()

interface EncodedStack {
  frames: readonly Frame[]
  json: string
  /** Whether the stack has a frame of the application, even one that `limit` leaves out. */
  isPlaced: boolean
}

const isInApp = (frame: Frame): boolean => frame.inApp === true

/** The `stack` and `frames` fields of a thrown value. `share` is the room for the text of the stack. */
export function encodeStack(
  thrown: unknown,
  real: boolean,
  message: string,
  share: number,
  walk: Walk,
): EncodedStack {
  const given = real ? read(thrown as object, 'stack') : tryGet(thrown, 'stack')
  const stack = typeof given === 'string' ? withSyntaxPlace(thrown, given) : given
  if (typeof stack !== 'string') {
    const json = `${real ? walk.field('stack', stack) : ''},"frames":[]`
    return { frames: [], json, isPlaced: false }
  }
  const { masker, limits, ownFrames, foreignFrames } = walk.policy
  const parts = splitStack(stack, message)
  const options = real ? ownFrames : foreignFrames
  const frames = framesOf(parts, options)
  const isPlaced =
    frames.some(isInApp) ||
    options.limit === 0 ||
    (options.limit !== undefined && framesOf(parts, { ...options, limit: undefined }).some(isInApp))
  const whole =
    parts.body.length <= share ? encodeOnce(frames, parts.body, masker, limits.frames) : undefined

  let text: string
  if (walk.hidesPath('stack')) {
    text = walk.field('stack', stack)
  } else if (whole) {
    // A long message is cut in the header, so that the lines of the frames stay.
    const header = quote(walk.clean(parts.header, share - parts.body.length))
    text = walk.spend(`,"stack":${header.slice(0, -1)}${whole.stackTail}`)
  } else {
    text = walk.spend(`,"stack":${quote(walk.clean(stack, share))}`)
  }
  if (walk.hidesPath('frames'))
    return { frames, isPlaced, json: text + walk.field('frames', frames) }

  const locals = real ? localsOf(thrown as object) : undefined
  const encodeFrame = locals
    ? withLocals(frames, locals, walk)
    : (frame: Frame) => frameJson(frame, masker)
  const { room } = walk
  let most = Math.min(frames.length, limits.frames)
  let listed = whole && !locals ? whole.frames : framesJson(frames, most, encodeFrame)
  while (listed.length > room && most > 1) listed = framesJson(frames, (most >>= 1), encodeFrame)
  walk.room = room
  return { frames, isPlaced, json: text + walk.spend(listed) }
}

function encodeOnce(frames: readonly Frame[], body: string, masker: Masker, most: number): Known {
  let entry = known.get(frames)
  if (entry?.masker === masker && entry.most === most) return entry
  entry = {
    masker,
    most,
    frames: framesJson(frames, most, (frame) => frameJson(frame, masker)),
    stackTail: JSON.stringify(masker.maskText(body, 'error')).slice(1),
  }
  if (isCached(frames)) known.set(frames, entry)
  return entry
}

type EncodeFrame = (frame: Frame, index: number) => string

/** Keeps at most `most` frames. The ends say where a call began and where it failed. */
function framesJson(frames: readonly Frame[], most: number, encodeFrame: EncodeFrame): string {
  const omitted = Math.max(frames.length - most, 0)
  const gap = Math.floor(most / 2)
  const kept = Array.from({ length: frames.length - omitted }, (_, position) => {
    const index = position < gap ? position : position + omitted
    return encodeFrame(frames[index] as Frame, index)
  })
  return `,"frames":[${kept.join(',')}]${omitted > 0 ? `,"framesOmitted":${omitted}` : ''}`
}

function withLocals(frames: readonly Frame[], locals: LocalsLookup, walk: Walk): EncodeFrame {
  return (frame, index) => {
    const json = frameJson(frame, walk.policy.masker)
    const field = json === '{}' ? '' : walk.field('locals', locals(frame, index, frames))
    return `${json.slice(0, -1)}${field}}`
  }
}

export function frameJson(frame: Frame, masker: Masker): string {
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
