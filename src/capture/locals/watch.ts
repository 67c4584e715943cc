import { warnOnce } from '../../logger/environment'
import { CORE, POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { nextTick } from '../../output/clock'
import { ownListener, watchEvents } from '../../runtime/events'
import { isError } from '../../traceback/is-error'
import { pauseAtThrows } from '../pauses'
import { watchThrowPlaces } from '../throw-places'
import { hasLocals, holdLocals, revealLocals } from './pending'
import { lookupFor } from './match'
import { readThrow } from './pause'

const STORM = 'captureLocals: errors are thrown too often, so some will have no locals'

/** Pauses at throws to copy the variables, and returns the undo. */
export function watchThrows(caught: boolean, chosen: AnyLogger | undefined): () => void {
  const stopPausing = pauseAtThrows({
    onThrow({ thrown, callFrames, listener, handles }) {
      const { masker } = loggerOrDefault(chosen)[POLICY]
      // When an error is thrown again, the calls that it came from are gone.
      const isNew = isError(thrown) && !hasLocals(thrown)
      const found = isNew && readThrow(callFrames, listener, handles, masker)
      if (found) holdLocals(thrown, lookupFor(thrown, found))
      if (caught) revealLocals(thrown)
    },
    onFailure: (failure) => loggerOrDefault(chosen)[CORE].output.notify(failure, 'captureLocals'),
    onRest(isTotal) {
      // Later, because this throw may have come from inside a transport.
      if (caught || isTotal) nextTick(warnOnce, loggerOrDefault(chosen), STORM)
    },
  })
  const undo = [stopPausing, watchThrowPlaces(), revealWhenUncaught()]
  return () => undo.forEach((step) => step())
}

/** For a program that logs its crashes itself. Neither hook counts as handling the error. */
function revealWhenUncaught(): () => void {
  process.prependListener('uncaughtExceptionMonitor', ownListener(revealLocals))
  const unpatch = watchEvents(process, (event, reason) => {
    if (event === 'unhandledRejection') revealLocals(reason)
  })
  return () => {
    process.off('uncaughtExceptionMonitor', revealLocals)
    unpatch()
  }
}
