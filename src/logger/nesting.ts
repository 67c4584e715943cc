import { nextSequenceNumber } from './sequence'

/** Where a context stands among the others. It refers to none of them, and to no fields. */
export interface Nesting {
  /** The same object for a context and all that nest in it: one request, or one job. */
  readonly scope: object
  /** The moments at which the nearest contexts around it began, and last its own. */
  readonly path: readonly number[]
}

/** A job that schedules its successor from inside its own context nests without end. */
const LONGEST_PATH = 32

/** The place of a new context inside `outer`. Without one, it starts a scope. */
export function nestIn(outer: Nesting | undefined): Nesting {
  if (!outer) return { scope: {}, path: [nextSequenceNumber()] }
  return { scope: outer.scope, path: [...outer.path.slice(1 - LONGEST_PATH), nextSequenceNumber()] }
}

/** Whether `inner` is `outer` or nests in it. Everything is within no context at all. */
export function isWithin(inner: Nesting | undefined, outer: Nesting | undefined): boolean {
  if (!outer) return true
  if (inner?.scope !== outer.scope) return false
  const began = outer.path.at(-1)!
  // One that is older than the whole path is taken to have been cut from it.
  return inner.path.includes(began) || began < inner.path[0]!
}
