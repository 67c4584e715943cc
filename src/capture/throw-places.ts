import { now } from '../output/clock'
import { isObjectOrFunction } from '../record/read'
import { addPlaceFinder, callerPlace } from '../record/site'
import { isError } from '../traceback/is-error'
import { pauseAtThrows } from './pauses'

/** Equal strings cannot be told apart, so the place of one counts only while it is fresh. */
const PRIMITIVE_LIFE_MS = 5000
const PRIMITIVES_KEPT = 64

/**
 * Gives each thrown or rejected value that is no error the place where it was last thrown. Returns
 * the undo. Where there is no inspector, it does nothing.
 */
export function watchThrowPlaces(): () => void {
  let objects = new WeakMap<object, string>()
  const primitives = new Map<unknown, { calls: string; time: number }>()

  function keep(thrown: unknown, calls: string): void {
    if (isObjectOrFunction(thrown)) return void objects.set(thrown, calls)
    primitives.delete(thrown)
    primitives.set(thrown, { calls, time: now() })
    if (primitives.size > PRIMITIVES_KEPT) primitives.delete(primitives.keys().next().value)
  }

  function callsOf(thrown: unknown): string | undefined {
    if (isObjectOrFunction(thrown)) return objects.get(thrown)
    const kept = primitives.get(thrown)
    return kept && now() - kept.time < PRIMITIVE_LIFE_MS ? kept.calls : undefined
  }

  let stopPausing: () => void
  try {
    stopPausing = pauseAtThrows({
      onThrow({ thrown, listener }) {
        if (!isError(thrown)) keep(thrown, callerPlace(listener)())
      },
      // The same value may now be thrown elsewhere, unseen.
      onRest() {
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
