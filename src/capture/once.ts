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

/** Notes that `thrown` is being logged. False if that has happened in this scope since `start`. */
export function isFirstSighting(
  thrown: unknown,
  start: number,
  scope = currentContext()?.scope,
): boolean {
  const reference = isReference(thrown)
  const earlier = reference ? (sightings.get(thrown) ?? []) : primitiveSightings
  const isSame = (one: Sighting): boolean =>
    one.moment > start &&
    (reference || Object.is(one.thrown, thrown)) &&
    (!scope || !one.scope || one.scope === scope)
  if (earlier.some(isSame)) return false
  const kept = [
    ...earlier.slice(1 - SIGHTINGS_KEPT),
    { thrown: reference ? undefined : thrown, moment: ++clock, scope },
  ]
  if (reference) sightings.set(thrown, kept)
  else primitiveSightings = kept
  return true
}
