// Turns frames into the rows of a traceback, which the text and HTML renderers share. Frames that
// another exception shows, frames of libraries, and recursion each fold into one row.
import { applyLimit } from '../extract/frames'
import { libraryOf } from '../parse/place'
import type { ExceptionData, Frame, Site } from '../types'
import { positiveInteger, validFramesOf } from './validate'

export type Row =
  | { kind: 'frame'; frame: Frame }
  /** A run of frames that are not the application's. */
  | { kind: 'library'; frames: Frame[]; packages: string[] }
  /** The `length` frames above ran `times` more. */
  | { kind: 'repeat'; length: number; times: number }
  /** A run of frames that the exception above or below shows too. */
  | { kind: 'shared'; count: number; where: Parent['where'] }
  /** Frames that the record does not hold. */
  | { kind: 'omitted'; count: number }

/** The frames of the error that this one is the cause or a member of, and where it is shown. */
export interface Parent {
  frames: Frame[]
  where: 'above' | 'below'
}

/** The longest cycle of calls that is recognised, in rows. */
const MAX_CYCLE_LENGTH = 16

/** A function that calls itself once is shown in full. */
const MIN_REPEATS = 2

/**
 * Returns the rows for an exception's frames. `foldsLast` also folds a library's frame that threw.
 */
export function rowsOf(
  exception: ExceptionData,
  limit?: number,
  { parents = [], foldsLast }: { parents?: Parent[]; foldsLast?: boolean } = {},
): Row[] {
  const all = validFramesOf(exception)
  const kept = applyLimit(all, limit)
  const rows = kept.map((frame): Row => ({ kind: 'frame', frame }))

  const omitted = positiveInteger(exception.framesOmitted)
  const droppedBefore = limit !== undefined && limit < 0 ? all.length - kept.length : 0
  const gap = Math.floor(all.length / 2) - droppedBefore
  if (omitted && (kept.length === all.length || (gap > 0 && gap < kept.length))) {
    rows.splice(gap, 0, { kind: 'omitted', count: omitted })
  }
  return foldRepeats(foldLibraries(parents.reduce(foldShared, rows), foldsLast))
}

/**
 * Returns the rows for a site. A limit of either sign keeps the newest frames, which matter most.
 */
export function siteRowsOf({ frames }: Site, limit = Infinity): Row[] {
  return applyLimit(frames, -Math.abs(limit)).map((frame) => ({ kind: 'frame', frame }))
}

/**
 * Folds each run of frames that the parent also has. A run of only library frames is left as it is.
 */
export function foldShared(rows: Row[], { frames, where }: Parent): Row[] {
  const inParent = new Set(frames.map(keyOfFrame))
  const isShared = (row: Row | undefined): boolean =>
    row?.kind === 'frame' && !row.frame.locals && inParent.has(keyOfFrame(row.frame))
  const folded: Row[] = []
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (isShared(rows[end])) end++
    const run = rows.slice(start, end)
    if (run.flatMap(framesIn).some((frame) => frame.file && packageOf(frame) === undefined)) {
      folded.push({ kind: 'shared', count: run.length, where })
    } else {
      end = Math.max(end, start + 1)
      for (const row of rows.slice(start, end)) folded.push(row)
    }
  }
  return folded
}

/**
 * Folds each run of library frames. The frame that threw stays visible, unless `foldsLast` is set.
 */
function foldLibraries(rows: Row[], foldsLast = false): Row[] {
  const folded: Row[] = []
  for (const row of rows) {
    const previous = folded.at(-1)
    if (row.kind !== 'frame' || (row === rows.at(-1) && !foldsLast)) {
      folded.push(row)
      continue
    }
    const { frame } = row
    // A built-in at the start of a stack has lost its caller, so it belongs with the next frame.
    const owner =
      row === rows[0] && frame.file === undefined && rows[1] ? framesIn(rows[1])[0] : frame
    const name = owner && packageOf(owner)
    // A built-in such as Array.map has no file, and belongs with whoever called it.
    if (previous?.kind === 'library' && (name !== undefined || frame.file === undefined)) {
      previous.frames.push(frame)
      if (name !== undefined && !previous.packages.includes(name)) previous.packages.push(name)
    } else {
      folded.push(name === undefined ? row : { kind: 'library', frames: [frame], packages: [name] })
    }
  }
  return folded
}

function packageOf({ file = '', inApp }: Frame): string | undefined {
  if (inApp === true) return undefined
  return libraryOf(file) ?? (inApp === false ? 'libraries' : undefined)
}

/** Shows a recursion once, with a count, also when it cycles through several functions. */
function foldRepeats(rows: Row[]): Row[] {
  const keys = rows.map(keyOf)
  const folded: Row[] = []
  for (let start = 0; start < rows.length;) {
    const { length, times } = longestCycleAt(keys, start)
    const cycle = rows.slice(start, start + length)
    folded.push(...cycle)
    if (times > 0) folded.push({ kind: 'repeat', length: cycle.flatMap(framesIn).length, times })
    start += length * (times + 1)
  }
  return folded
}

function longestCycleAt(keys: string[], start: number): { length: number; times: number } {
  let best = { length: 1, times: 0 }
  for (let length = 1; length <= MAX_CYCLE_LENGTH; length++) {
    let end = start + length
    while (end < keys.length && keys[end] === keys[end - length]) end++
    const times = Math.floor((end - start) / length) - 1
    const coversMore = length * (times + 1) > best.length * (best.times + 1)
    if (times >= MIN_REPEATS && coversMore) best = { length, times }
  }
  return best
}

function keyOf(row: Row): string {
  return framesIn(row).map(keyOfFrame).join('\n')
}

const keyOfFrame = (frame: Frame): string =>
  `${frame.function} ${frame.file}:${frame.line}:${frame.column}`

function framesIn(row: Row): Frame[] {
  if (row.kind === 'frame') return [row.frame]
  return row.kind === 'library' ? row.frames : []
}
