import type { LocalsLookup } from '../../record/stack'
import type { Fields } from '../../record/types'
import { extractFrames } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'

/** The calls that were running at a throw. */
export interface ThrowSnapshot {
  /** The stack as this process formats it, so that its places compare with those of `error.stack`. */
  stack: string
  /** The variables of each frame of `stack`, newest first. */
  locals: (Fields | undefined)[]
}

/** Finds the locals for the frames of `error`. Those show where it was created, not where it was thrown. */
export function createLookup(error: object, thrown: ThrowSnapshot): LocalsLookup {
  // Reading the error's stack is left until it is logged, which most errors never are.
  let matched: (Fields | undefined)[] | undefined
  const offsets = new WeakMap<readonly Frame[], number>()
  return (frame, index, frames) => {
    if (!frame.inApp) return undefined
    matched ??= matchFrames(error, thrown)
    if (!offsets.has(frames)) offsets.set(frames, countDropped(frames, error))
    return matched[index + offsets.get(frames)!]
  }
}

/** The locals for each frame of the error, oldest first. */
function matchFrames(error: object, { stack, locals }: ThrowSnapshot): (Fields | undefined)[] {
  const created = placesOf(error).reverse()
  const live = placesOf(stack).reverse()
  const matched = created.map((): Fields | undefined => undefined)
  // The error may come from a helper or a constructor, whose calls had returned by the throw. Or it
  // may have been passed down to a function that throws it.
  for (let passedDown = 0; passedDown < live.length; passedDown++) {
    const returned = created.findIndex((_, at) =>
      isSameCall(created.slice(at), live.slice(passedDown)),
    )
    if (returned === -1) continue
    for (let at = returned; at < created.length; at++)
      matched[at] = locals[at - returned + passedDown]
    break
  }
  return matched.reverse()
}

/** Whether both stacks have the same function on top, at any line of it, called from the same places. */
function isSameCall([top, ...callers]: Frame[], [liveTop, ...liveCallers]: Frame[]): boolean {
  if (!top || top.file !== liveTop?.file || top.function !== liveTop?.function) return false
  if (top.function === undefined && callers.length === 0 && top.line !== liveTop?.line) return false
  return callers.slice(0, liveCallers.length).every((one, at) => isSamePlace(one, liveCallers[at]))
}

/** How many of the error's oldest frames `traceback.limit` has left out of `frames`. */
function countDropped(frames: readonly Frame[], error: object): number {
  const all = placesOf(error)
  const mapped = extractFrames(error, { source: false, sourceMaps: true })
  const keepsNewest = [all, mapped].some((list) => isSamePlace(frames.at(-1)!, list.at(-1)))
  return keepsNewest ? Math.max(0, all.length - frames.length) : 0
}

const placesOf = (errorOrStack: unknown): Frame[] =>
  extractFrames(errorOrStack, { source: false, sourceMaps: false })

const isSamePlace = (a: Frame, b: Frame | undefined): boolean =>
  a.file === b?.file && a.line === b?.line && a.column === b?.column
