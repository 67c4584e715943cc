import type { Frame } from '../traceback/types'
import type { Masker } from './masker'

/** The frame lines of one stack as JSON. An error from a known place costs two look-ups. */
export interface EncodedFrames {
  /** `,"frames":[...]` and, where some are missing, `,"framesOmitted":n`. */
  json: string
  /** The lines of `stack` below its header, masked and escaped, with the closing quote. */
  stackTail: string
}

interface Entry extends EncodedFrames {
  masker: Masker
  most: number
}

// The traceback cache gives one array for one stack, so an entry here lives as long as its entry there.
const encoded = new WeakMap<readonly Frame[], Entry>()

export function encodeFrames(
  frames: readonly Frame[],
  body: string,
  masker: Masker,
  most: number,
): EncodedFrames {
  const known = encoded.get(frames)
  if (known?.masker === masker && known.most === most) return known
  const entry = {
    masker,
    most,
    json: framesJson(frames, masker, most),
    stackTail: JSON.stringify(masker.maskText(body)).slice(1),
  }
  // Stacks without frames may share one empty array.
  if (frames.length > 0) encoded.set(frames, entry)
  return entry
}

/** Keeps at most `most` frames. The ends say where a call began and where it failed. */
export function framesJson(frames: readonly Frame[], masker: Masker, most: number): string {
  const omitted = frames.length - most
  const oldest = Math.floor(most / 2)
  const kept =
    omitted > 0 ? [...frames.slice(0, oldest), ...frames.slice(oldest + omitted)] : frames
  const json = JSON.stringify(kept.map((frame) => maskFrame(frame, masker)))
  return `,"frames":${json}${omitted > 0 ? `,"framesOmitted":${omitted}` : ''}`
}

function maskFrame(frame: Frame, masker: Masker): Frame {
  const maskCode = (line: string): string => masker.maskText(line, 'code')
  const masked = { ...frame }
  if (frame.file?.includes('://')) masked.file = masker.maskText(frame.file)
  if (frame.before) masked.before = frame.before.map(maskCode)
  if (frame.after) masked.after = frame.after.map(maskCode)
  if (frame.source === undefined) return masked
  masked.source = maskCode(frame.source)
  if (frame.sourceColumn !== undefined && masked.source !== frame.source) {
    masked.sourceColumn = maskCode(frame.source.slice(0, frame.sourceColumn - 1)).length + 1
  }
  return masked
}
