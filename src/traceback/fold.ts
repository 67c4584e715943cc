import { libraryOf } from './place'
import type { Frame } from './types'

export type Row =
  | { kind: 'frame'; frame: Frame }
  /** A run of frames that are not the application's. */
  | { kind: 'library'; frames: Frame[]; packages: string[] }
  /** The `length` frames above ran `times` more. */
  | { kind: 'repeat'; length: number; times: number }
  /** Frames that the record does not hold. */
  | { kind: 'omitted'; count: number }

/** The longest cycle of calls that is recognised, in rows. */
const MAX_CYCLE_LENGTH = 16

/** To call itself once is not yet worth a note. */
const MIN_REPEATS = 2

/** Makes one row of each run of library frames. The frame that threw stays in view. */
export function foldLibraries(rows: Row[]): Row[] {
  const folded: Row[] = []
  for (const row of rows) {
    const previous = folded.at(-1)
    if (row.kind !== 'frame' || row === rows.at(-1)) {
      folded.push(row)
      continue
    }
    const { frame } = row
    const name = packageOf(frame)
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

/** Shows a recursion once, with a count, also when it goes round several functions. */
export function foldRepeats(rows: Row[]): Row[] {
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
  return framesIn(row)
    .map((frame) => `${frame.function} ${frame.file}:${frame.line}:${frame.column}`)
    .join('\n')
}

function framesIn(row: Row): Frame[] {
  if (row.kind === 'frame') return [row.frame]
  return row.kind === 'library' ? row.frames : []
}
