import { nextTick } from '../../output/clock'
import { tryGet } from '../../record/read'
import { type Crash, logCrash, type Uncaught } from './crash'
import type { ExceptionOptions } from './options'

/**
 * Node can report one failure twice, in either order: as an event ('unhandledRejection', or a
 * worker's 'error') and as an uncaught exception.
 */
type Delivery = 'event' | 'exception'

interface Occurrence extends Uncaught {
  delivery: Delivery
}

/** Node wraps a value that is no Error before it raises it. These are the wrappers' codes. */
const WRAPPER_CODES: Record<string, string | undefined> = {
  unhandledRejection: 'ERR_UNHANDLED_REJECTION',
  worker: 'ERR_UNHANDLED_ERROR',
}

/**
 * A preload and the program may each bring another version of this package. The later one gets an error
 * first, and stores it under this global key so that the other does not log it too.
 */
const LOGGED_ERROR = Symbol.for('lastword.takenError')
const allCopies = globalThis as { [LOGGED_ERROR]?: { error: unknown; by: unknown } }

/** Gives a logCrash() that logs a failure once, however many times Node reports it. */
export function deduplicatedLogCrash(
  active: readonly ExceptionOptions[],
): (uncaught: Uncaught, delivery: Delivery) => Crash | undefined {
  let previous: { occurrence: Occurrence; crash: Crash | undefined } | undefined

  return (uncaught, delivery) => {
    const { error } = uncaught
    const logged = allCopies[LOGGED_ERROR]
    if (logged && logged.by !== deduplicatedLogCrash && Object.is(logged.error, error))
      return undefined

    const occurrence = { ...uncaught, delivery }
    const repeated =
      previous && isSameFailure(previous.occurrence, occurrence) ? previous : undefined
    const crash = repeated ? repeated.crash : logCrash(active, uncaught)
    const current = (previous = repeated ? undefined : { occurrence, crash })
    const mark = crash && (allCopies[LOGGED_ERROR] = { error, by: deduplicatedLogCrash })
    // The error is remembered for two ticks, since a listener may throw it again on the next one.
    nextTick(() =>
      nextTick(() => {
        if (previous === current) previous = undefined
        if (allCopies[LOGGED_ERROR] === mark) delete allCopies[LOGGED_ERROR]
      }),
    )
    return crash
  }
}

function isSameFailure(first: Occurrence, second: Occurrence): boolean {
  if (first.delivery === second.delivery) return false
  const [event, exception] = first.delivery === 'event' ? [first, second] : [second, first]
  const wrapperCode = WRAPPER_CODES[event.origin]
  return (
    Object.is(first.error, second.error) ||
    (wrapperCode !== undefined && tryGet(exception.error, 'code') === wrapperCode)
  )
}
