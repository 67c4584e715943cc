import { attachLocals, type LocalsLookup } from '../../record/locals'
import { isObjectOrFunction } from '../../record/read'

// At a throw, V8 can only guess whether something will catch it. It takes the loader of ES modules
// for a catcher, and every `catch` that throws again. So locals wait here until the outcome is known.

const held = new WeakMap<object, LocalsLookup>()

export function holdLocals(error: object, lookup: LocalsLookup): void {
  held.set(error, lookup)
}

export const hasLocals = (error: object): boolean => held.has(error)

/** From now on, records of this error show the locals that were kept for it. */
export function revealLocals(error: unknown): void {
  const lookup = isObjectOrFunction(error) && held.get(error)
  if (lookup) attachLocals(error, lookup)
}
