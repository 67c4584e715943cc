// One debugger session pauses at throws, for captureLocals() and for throw-places.ts. A pause is slow,
// so a time budget turns pausing down while errors are thrown too often.
import type { Debugger, InspectorNotification, Runtime } from 'node:inspector'
import { clearTimeout, now, setTimeout } from '../output/clock'
import { isDebuggable, loadInspector } from './inspector'
import { Handles } from './inspector-handles'

/** A throw or a rejection, while V8 is paused at it. */
export interface PausedThrow {
  thrown: unknown
  callFrames: Debugger.CallFrame[]
  handles: Handles
  /** The function that handles the pause. The paused calls are below it on the stack. */
  listener: (...args: never[]) => void
}

export interface ThrowWatcher {
  onThrow(paused: PausedThrow): void
  /** Receives what `onThrow` has thrown. */
  onError?(error: unknown): void
  /** For a while there are no pauses at caught throws, or at any throw if `isTotal`. */
  onBackOff(isTotal: boolean): void
}

type Pause = InspectorNotification<Debugger.PausedEventDataType>

/** Which throws V8 pauses at. Each back-off moves one down this list, and its end returns to the top. */
const MODES = ['all', 'uncaught', 'none'] as const

/** The share of the time that pauses may take in the long run. */
const TIME_SHARE = 0.01
/** What pauses may take at once, as when a program starts and looks for optional files. */
const BURST_MS = 100
const BACK_OFF_MS = 1000
/** What V8 spends on each frame to announce a pause, before the listener can start to measure. */
const FRAME_COST_MS = 0.05
/** Windows counts CPU time in steps of this length, so a shorter pause is measured by the clock. */
const CPU_STEP_MS = 16

const watchers = new Set<ThrowWatcher>()
let stopSession: (() => void) | undefined

/** Calls `watcher` at each throw, and returns the undo. Throws where there is no inspector. */
export function pauseAtThrows(watcher: ThrowWatcher): () => void {
  stopSession ??= startSession()
  watchers.add(watcher)
  return () => {
    if (!watchers.delete(watcher) || watchers.size > 0) return
    stopSession?.()
    stopSession = undefined
  }
}

function startSession(): () => void {
  // A session of the same thread opens no port, and V8 goes on as soon as its listener returns.
  const session = new (loadInspector().Session)()
  session.connect()
  const handles = new Handles(session)
  // Each mode has its own budget, so that many caught errors leave time for the one that crashes.
  const budgets = [new TimeBudget(), new TimeBudget()]
  let mode = 0
  let backOffTimer: NodeJS.Timeout | undefined

  function setMode(wanted: number): void {
    // The setting is shared with a debugger, whose user would be stopped at every caught error.
    mode = Math.max(wanted, isDebuggable() ? 1 : 0)
    session.post('Debugger.setPauseOnExceptions', { state: MODES[mode]! })
  }

  function onPause({ params: { reason, data, callFrames } }: Pause): void {
    const startedAt = now()
    const cpuBefore = cpuMs()
    const remote = data as Runtime.RemoteObject | undefined
    const isThrow = reason === 'exception' || reason === 'promiseRejection'
    let values: unknown[] | undefined
    for (const watcher of isThrow && remote && remote.subtype !== 'proxy' ? watchers : []) {
      try {
        values ??= handles.resolve([remote!])
        if (values.length > 0)
          watcher.onThrow({ thrown: values[0], callFrames, handles, listener: onPause })
      } catch (error) {
        // Near a stack overflow, the watcher itself overflows.
        if (!(error instanceof RangeError)) watcher.onError?.(error)
      }
    }
    // Debugger.resume would release the handles too, but it would also resume a real debugger.
    session.post('Runtime.releaseObjectGroup', { objectGroup: 'backtrace' })

    // Time in which a busy machine ran other processes is left out, or one pause could use up the budget.
    const costMs = Math.min(now() - startedAt, Math.max(cpuMs() - cpuBefore, CPU_STEP_MS))
    const leftMs = budgets[mode]?.spend(costMs + callFrames.length * FRAME_COST_MS)
    if (leftMs === 0) {
      setMode(mode + 1)
      clearTimeout(backOffTimer)
      backOffTimer = setTimeout(setMode, BACK_OFF_MS, 0).unref()
      for (const watcher of watchers) watcher.onBackOff(MODES[mode] === 'none')
    } else if (mode === 0 && isDebuggable()) setMode(1)
  }

  session.on('Debugger.paused', onPause)
  session.post('Debugger.enable', { maxScriptsCacheSize: 0 })
  // This skips `debugger` statements. Pauses at throws do not count as breakpoints.
  session.post('Debugger.setBreakpointsActive', { active: false })
  setMode(0)
  return () => {
    clearTimeout(backOffTimer)
    session.disconnect()
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** A token bucket of milliseconds. */
class TimeBudget {
  private leftMs = BURST_MS
  private filledAt = now()

  /** Returns what is left. That is never less than 0, so one slow pause does not delay the refill. */
  spend(ms: number): number {
    const time = now()
    const availableMs = Math.min(BURST_MS, this.leftMs + (time - this.filledAt) * TIME_SHARE)
    this.filledAt = time
    return (this.leftMs = Math.max(0, availableMs - ms))
  }
}
