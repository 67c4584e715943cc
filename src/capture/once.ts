import { currentContext } from '../logger/context'
import { isReference } from '../record/read'

// An error is logged once on its way up. The same object can be thrown again later, as a cached
// rejection is, and then it is a new failure: so a sighting counts only for the calls around it.

interface Sighting {
  thrown?: unknown
  moment: number
  scope: object | undefined
}

const sightings = new WeakMap<object, Sighting[]>()
/** Concurrent requests can fail with one error. This many of them are told apart. */
const SIGHTINGS_KEPT = 64
let primitiveSightings: Sighting[] = []
let clock = 0

/** A mark to take when a call or a request begins. */
export const moment = (): number => clock

/** Whether `thrown` has been logged in this scope since `start`. */
export function wasSighted(
  thrown: unknown,
  start: number,
  scope = currentContext()?.scope,
): boolean {
  return sightingsOf(thrown).some(
    (one) =>
      one.moment > start &&
      (isReference(thrown) || Object.is(one.thrown, thrown)) &&
      (!scope || !one.scope || one.scope === scope),
  )
}

/** Notes that `thrown` has been logged. */
export function noteSighting(thrown: unknown): void {
  const reference = isReference(thrown)
  const sighting = {
    thrown: reference ? undefined : thrown,
    moment: ++clock,
    scope: currentContext()?.scope,
  }
  const kept = [...sightingsOf(thrown).slice(1 - SIGHTINGS_KEPT), sighting]
  if (reference) sightings.set(thrown, kept)
  else primitiveSightings = kept
}

const sightingsOf = (thrown: unknown): Sighting[] =>
  isReference(thrown) ? (sightings.get(thrown) ?? []) : primitiveSightings
