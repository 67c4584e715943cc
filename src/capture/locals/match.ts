import type { LocalsLookup } from '../../record/locals'
import type { Fields } from '../../record/types'
import { extractFrames } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'

/** The calls that were under way at a throw. */
export interface Throw {
  /** As this process writes a stack, so that its places compare with those of the error's. */
  stack: string
  /** For each frame of `stack`, newest first. */
  locals: (Fields | undefined)[]
}

/** An error's stack is where it was made, which need not be where it was thrown. */
export function lookupFor(error: object, thrown: Throw): LocalsLookup {
  // Reading the error's stack is left until it is logged, which most errors never are.
  let matched: (Fields | undefined)[] | undefined
  const limited = new WeakMap<readonly Frame[], number>()
  return (frame, index, frames) => {
    if (!frame.inApp) return undefined
    matched ??= match(error, thrown)
    if (!limited.has(frames)) limited.set(frames, droppedBefore(frames, error))
    return matched[index + limited.get(frames)!]
  }
}

/** The locals for each frame of the error, oldest first. */
function match(error: object, { stack, locals }: Throw): (Fields | undefined)[] {
  const made = placesOf(error).reverse()
  const live = placesOf(stack).reverse()
  const matched = made.map((): Fields | undefined => undefined)
  // The error may come from a helper or a constructor, whose calls had returned by the throw. Or it
  // may have been handed down to a function that throws it.
  for (let handedDown = 0; handedDown < live.length; handedDown++) {
    const returned = made.findIndex((_, at) => isSameCall(made.slice(at), live.slice(handedDown)))
    if (returned === -1) continue
    for (let at = returned; at < made.length; at++) matched[at] = locals[at - returned + handedDown]
    break
  }
  return matched.reverse()
}

/** One function at the top of both, at any point of it, which was called by way of the same places. */
function isSameCall([top, ...callers]: Frame[], [liveTop, ...liveCallers]: Frame[]): boolean {
  if (!top || top.file !== liveTop?.file || top.function !== liveTop?.function) return false
  if (top.function === undefined && callers.length === 0 && top.line !== liveTop?.line) return false
  return callers.slice(0, liveCallers.length).every((one, at) => isAt(one, liveCallers[at]))
}

/** How many of the error's oldest frames `traceback.limit` has left out of `frames`. */
function droppedBefore(frames: readonly Frame[], error: object): number {
  const all = placesOf(error)
  const mapped = extractFrames(error, { source: false, sourceMaps: true })
  const keepsNewest = [all, mapped].some((list) => isAt(frames.at(-1)!, list.at(-1)))
  return keepsNewest ? Math.max(0, all.length - frames.length) : 0
}

const placesOf = (errorOrStack: unknown): Frame[] =>
  extractFrames(errorOrStack, { source: false, sourceMaps: false })

const isAt = (a: Frame, b: Frame | undefined): boolean =>
  a.file === b?.file && a.line === b?.line && a.column === b?.column
