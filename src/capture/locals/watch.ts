import type { Debugger, InspectorNotification, Runtime } from 'node:inspector'
import { warnOnce } from '../../logger/environment'
import { CORE, POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { clearTimeout, nextTick, setTimeout } from '../../output/clock'
import { isError } from '../../traceback/is-error'
import { isDebuggable, loadInspector } from '../inspector'
import { patch } from '../../runtime/patch'
import { Budget, startMeasuring } from './budget'
import { hasLocals, holdLocals, revealLocals } from './held'
import { lookupFor } from './match'
import { Handles, readThrow } from './pause'

type Pause = InspectorNotification<Debugger.PausedEventDataType>

/** Which throws V8 pauses at. A storm moves down this list, and a rest moves back to the top. */
const REACHES = ['all', 'uncaught', 'none'] as const

/** What V8 spends on each frame to announce a pause, before our own clock can start. */
const FRAME_COST_MS = 0.05

const STORM = 'captureLocals: errors are thrown too often, so some will have no locals'

/** Pauses at throws to copy the variables, and returns the undo. */
export function watchThrows(caught: boolean, chosen: AnyLogger | undefined): () => void {
  // A session of the same thread opens no port, and V8 goes on as soon as its listener returns.
  const session = new (loadInspector().Session)()
  session.connect()
  const handles = new Handles(session)
  // A storm of caught errors must leave something for the one that ends the process.
  const budgets = [new Budget(), new Budget()]
  let reach = 0
  let rest: NodeJS.Timeout | undefined

  function setReach(wanted: number): void {
    // The setting is shared with a debugger, whose user would be stopped at every caught error.
    reach = Math.max(wanted, isDebuggable() ? 1 : 0)
    session.post('Debugger.setPauseOnExceptions', { state: REACHES[reach]! })
  }

  function onPause({ params: { reason, data, callFrames } }: Pause): void {
    const costMs = startMeasuring()
    const logger = loggerOrDefault(chosen)
    const thrown = data as Runtime.RemoteObject | undefined
    const isThrow = reason === 'exception' || reason === 'promiseRejection'
    try {
      const isObject = isThrow && thrown?.objectId !== undefined && thrown.subtype !== 'proxy'
      const [error] = isObject ? handles.resolve([thrown]) : []
      // When an error is thrown again, the calls that it came from are gone.
      const isNew = isError(error) && !hasLocals(error)
      const found = isNew && readThrow(callFrames, onPause, handles, logger[POLICY].masker)
      if (found) holdLocals(error, lookupFor(error, found))
      if (caught) revealLocals(error)
    } catch (failure) {
      // With the stack nearly full there is no room to look at it.
      if (!(failure instanceof RangeError)) logger[CORE].output.notify(failure, 'captureLocals')
    }
    // Only Debugger.resume would do this for us, and that would also resume a real debugger.
    session.post('Runtime.releaseObjectGroup', { objectGroup: 'backtrace' })
    const restMs = budgets[reach]?.spend(costMs() + callFrames.length * FRAME_COST_MS)
    if (restMs) backOff(restMs)
    else if (reach === 0 && isDebuggable()) setReach(1)
  }

  function backOff(restMs: number): void {
    setReach(reach + 1)
    clearTimeout(rest)
    rest = setTimeout(setReach, restMs, 0).unref()
    // Later, because this throw may have come from inside a transport.
    if (caught || REACHES[reach] === 'none') nextTick(warnOnce, loggerOrDefault(chosen), STORM)
  }

  session.on('Debugger.paused', onPause)
  session.post('Debugger.enable', { maxScriptsCacheSize: 0 })
  // For `debugger` statements. Pauses at throws do not count as breakpoints.
  session.post('Debugger.setBreakpointsActive', { active: false })
  setReach(0)
  const stopRevealing = revealWhenUncaught()
  return () => {
    stopRevealing()
    clearTimeout(rest)
    session.disconnect()
  }
}

/** For a program that logs its crashes itself. Neither hook counts as handling the error. */
function revealWhenUncaught(): () => void {
  process.prependListener('uncaughtExceptionMonitor', revealLocals)
  const unpatch = patch(
    process,
    'emit',
    (emit) =>
      function (...args) {
        if (args[0] === 'unhandledRejection') revealLocals(args[1])
        return emit.apply(this, args)
      },
  )
  return () => {
    process.off('uncaughtExceptionMonitor', revealLocals)
    unpatch()
  }
}
