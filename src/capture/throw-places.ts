import { now } from '../output/clock'
import { isObjectOrFunction } from '../record/read'
import { addPlaceFinder, callerPlace } from '../record/site'
import { isError } from '../traceback/is-error'
import { pauseAtThrows } from './pauses'

/** Equal strings cannot be told apart, so the place of a primitive counts only while it is recent. */
const PRIMITIVE_MAX_AGE_MS = 5000
const MAX_PRIMITIVES = 64

/**
 * Records where each thrown or rejected value that is not an error was last thrown, as its `site`.
 * Returns the undo. Where there is no inspector, it does nothing.
 */
export function watchThrowPlaces(): () => void {
  let objects = new WeakMap<object, string>()
  const primitives = new Map<unknown, { calls: string; time: number }>()

  function callsOf(thrown: unknown): string | undefined {
    if (isObjectOrFunction(thrown)) return objects.get(thrown)
    const kept = primitives.get(thrown)
    return kept && now() - kept.time < PRIMITIVE_MAX_AGE_MS ? kept.calls : undefined
  }

  let stopPausing: () => void
  try {
    stopPausing = pauseAtThrows({
      onThrow({ thrown, listener }) {
        if (isError(thrown)) return
        const calls = callerPlace(listener)()
        if (isObjectOrFunction(thrown)) return void objects.set(thrown, calls)
        // Deleting first moves the entry to the end, so the first entry is always the oldest.
        primitives.delete(thrown)
        primitives.set(thrown, { calls, time: now() })
        if (primitives.size > MAX_PRIMITIVES) primitives.delete(primitives.keys().next().value)
      },
      // During a back-off, the same value may be thrown elsewhere without a pause.
      onBackOff() {
        objects = new WeakMap()
        primitives.clear()
      },
    })
  } catch {
    return () => {}
  }
  const removeFinder = addPlaceFinder((thrown) => {
    const calls = callsOf(thrown)
    return calls === undefined ? undefined : { kind: 'thrown', calls }
  })
  return () => {
    removeFinder()
    stopPausing()
  }
}
