import type { Frame } from '../traceback/types'
import type { Fields } from './types'

/** The variables of one frame of an error, where they are known. Frames come oldest first. */
export type LocalsLookup = (
  frame: Frame,
  index: number,
  frames: readonly Frame[],
) => Fields | undefined

// Frames are cached and shared between errors, so what belongs to one throw is kept beside them.
const lookups = new WeakMap<object, LocalsLookup>()

export function attachLocals(error: object, lookup: LocalsLookup): void {
  lookups.set(error, lookup)
}

export const localsOf = (error: object): LocalsLookup | undefined => lookups.get(error)
