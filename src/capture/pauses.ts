// The one debugger session that pauses at throws, shared by all that want to see them.
import type { Debugger, InspectorNotification, Runtime } from 'node:inspector'
import { clearTimeout, setTimeout } from '../output/clock'
import { Handles } from './inspector-handles'
import { isDebuggable, loadInspector } from './inspector'
import { Budget, startMeasuring } from './pause-budget'

/** A throw or a rejection, while V8 stands still at it. */
export interface PausedThrow {
  thrown: unknown
  callFrames: Debugger.CallFrame[]
  handles: Handles
  /** The running function that has the paused calls below it. */
  listener: (...args: never[]) => void
}

export interface ThrowWatcher {
  onThrow(paused: PausedThrow): void
  /** Told of what `onThrow` has thrown. */
  onFailure?(failure: unknown): void
  /** For a while there are no pauses at caught throws, or at any if `isTotal`. */
  onRest(isTotal: boolean): void
}

type Pause = InspectorNotification<Debugger.PausedEventDataType>

/** Which throws V8 pauses at. A storm moves down this list, and a rest moves back to the top. */
const REACHES = ['all', 'uncaught', 'none'] as const

/** What V8 spends on each frame to announce a pause, before our own clock can start. */
const FRAME_COST_MS = 0.05

const watchers = new Set<ThrowWatcher>()
let stop: (() => void) | undefined

/** Shows each throw to `watcher`, and returns the undo. Throws where there is no inspector. */
export function pauseAtThrows(watcher: ThrowWatcher): () => void {
  stop ??= start()
  watchers.add(watcher)
  return () => {
    if (!watchers.delete(watcher) || watchers.size > 0) return
    stop?.()
    stop = undefined
  }
}

function start(): () => void {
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
    const remote = data as Runtime.RemoteObject | undefined
    const isThrow = reason === 'exception' || reason === 'promiseRejection'
    let values: unknown[] | undefined
    for (const watcher of isThrow && remote && remote.subtype !== 'proxy' ? watchers : []) {
      try {
        values ??= handles.resolve([remote!])
        if (values.length > 0)
          watcher.onThrow({ thrown: values[0], callFrames, handles, listener: onPause })
      } catch (failure) {
        // With the stack nearly full there is no room to look at it.
        if (!(failure instanceof RangeError)) watcher.onFailure?.(failure)
      }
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
    for (const watcher of watchers) watcher.onRest(REACHES[reach] === 'none')
  }

  session.on('Debugger.paused', onPause)
  session.post('Debugger.enable', { maxScriptsCacheSize: 0 })
  // For `debugger` statements. Pauses at throws do not count as breakpoints.
  session.post('Debugger.setBreakpointsActive', { active: false })
  setReach(0)
  return () => {
    clearTimeout(rest)
    session.disconnect()
  }
}
