import { currentContext, isWithin, type Nesting, nextSequenceNumber } from '../logger/context'
import { isObjectOrFunction } from '../record/read'

// An error is logged once on its way up. The same object can be thrown again later, as a cached
// rejection is, and then it is a new failure: so a sighting counts only for the calls around it.

interface Sighting {
  thrown?: unknown
  moment: number
  nesting: Nesting | undefined
}

const sightings = new WeakMap<object, Sighting[]>()
/** Concurrent requests can fail with one error. This many of them are told apart. */
const SIGHTINGS_KEPT = 64
let primitiveSightings: Sighting[] = []

/** Whether `thrown` has been logged since `start`, in the current context or one that nests in it. */
export function wasLoggedInContext(thrown: unknown, start: number): boolean {
  const context = currentContext()
  return sightingsSince(thrown, start).some(({ nesting }) => isWithin(nesting, context))
}

/** The same for a whole request. A sighting without a context counts, since a pool can lose it. */
export function wasLoggedInScope(thrown: unknown, start: number, scope?: object): boolean {
  return sightingsSince(thrown, start).some(
    ({ nesting }) => !scope || !nesting || nesting.scope === scope,
  )
}

/** Notes that `thrown` has been logged. */
export function markAsLogged(thrown: unknown): void {
  const reference = isObjectOrFunction(thrown)
  const context = currentContext()
  const sighting = {
    thrown: reference ? undefined : thrown,
    moment: nextSequenceNumber(),
    // Not the context itself, whose fields would live as long as the error.
    nesting: context && { scope: context.scope, path: context.path },
  }
  const kept = [...sightingsOf(thrown).slice(1 - SIGHTINGS_KEPT), sighting]
  if (reference) sightings.set(thrown, kept)
  else primitiveSightings = kept
}

const sightingsSince = (thrown: unknown, start: number): Sighting[] =>
  sightingsOf(thrown).filter(
    (one) => one.moment > start && (isObjectOrFunction(thrown) || Object.is(one.thrown, thrown)),
  )

const sightingsOf = (thrown: unknown): Sighting[] =>
  isObjectOrFunction(thrown) ? (sightings.get(thrown) ?? []) : primitiveSightings
