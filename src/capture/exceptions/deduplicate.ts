import { nextTick } from '../../output/clock'
import { tryGet } from '../../record/read'
import { type Crash, logCrash, type Uncaught } from './crash'
import type { ExceptionOptions } from './options'

/** Node can announce a failure as an event and then raise it as an exception, or the reverse. */
export type Stage = 'announced' | 'raised'

interface Sighting extends Uncaught {
  stage: Stage
}

/** By origin: the code of the error that Node raises in place of a value that is no Error. */
const WRAPPER_CODES: Record<string, string | undefined> = {
  unhandledRejection: 'ERR_UNHANDLED_REJECTION',
  worker: 'ERR_UNHANDLED_ERROR',
}

/** A preload and the program may each bring a copy of this package. The later one is asked first. */
const TAKEN = Symbol.for('lastword.takenError')
const allCopies = globalThis as { [TAKEN]?: { error: unknown; by: unknown } }

/** Gives a function that logs a failure once, however many times Node brings it up. */
export function crashLogger(
  active: readonly ExceptionOptions[],
): (uncaught: Uncaught, stage: Stage) => Crash | undefined {
  let previous: { sighting: Sighting; crash: Crash | undefined } | undefined

  return (uncaught, stage) => {
    const { error } = uncaught
    const taken = allCopies[TAKEN]
    if (taken && taken.by !== crashLogger && Object.is(taken.error, error)) return undefined

    const sighting = { ...uncaught, stage }
    const repeated = previous && isSameFailure(previous.sighting, sighting) ? previous : undefined
    const crash = repeated ? repeated.crash : logCrash(active, uncaught)
    const current = (previous = repeated ? undefined : { sighting, crash })
    const claim = crash && (allCopies[TAKEN] = { error, by: crashLogger })
    // Two ticks, for a listener that throws the error again on the next one.
    nextTick(() =>
      nextTick(() => {
        if (previous === current) previous = undefined
        if (allCopies[TAKEN] === claim) delete allCopies[TAKEN]
      }),
    )
    return crash
  }
}

function isSameFailure(first: Sighting, second: Sighting): boolean {
  if (first.stage === second.stage) return false
  const [announced, raised] = first.stage === 'announced' ? [first, second] : [second, first]
  const wrapperCode = WRAPPER_CODES[announced.origin]
  return (
    Object.is(first.error, second.error) ||
    (wrapperCode !== undefined && tryGet(raised.error, 'code') === wrapperCode)
  )
}
