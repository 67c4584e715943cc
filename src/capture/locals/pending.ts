import { attachLocals, type LocalsLookup } from '../../record/stack'
import { isObjectOrFunction } from '../../record/read'

// At a throw, V8 can only guess whether the error will be caught: it counts the loader of ES modules
// and every `catch` that throws again. So locals wait here until the outcome is known.

const pending = new WeakMap<object, LocalsLookup>()

export function setPendingLocals(error: object, lookup: LocalsLookup): void {
  pending.set(error, lookup)
}

export const hasPendingLocals = (error: object): boolean => pending.has(error)

/** From now on, records of this error show the locals that were kept for it. */
export function revealLocals(error: unknown): void {
  const lookup = isObjectOrFunction(error) && pending.get(error)
  if (lookup) attachLocals(error, lookup)
}
