import { tryGet } from '../record/read'
import type { HookFailure } from './hooks'

interface SignalExitEmitter {
  /** How many listeners the package has on each signal. */
  count?: number
  emitted: Record<string, boolean>
  emit(event: string, code: null, signal: NodeJS.Signals): unknown
}

/**
 * Lock files, spinners and child processes are often cleaned up through the package signal-exit,
 * which does nothing while a signal has another listener. All copies of its version 4 share
 * the first of these emitters, and those of version 3 the second.
 */
function signalExitVersions(): {
  emitter?: SignalExitEmitter
  lastEvent: string
  /** From version 4 on, a handler returns true to say that it will end the process itself. */
  canCancelExit?: true
}[] {
  const at = (owner: object, key: PropertyKey): SignalExitEmitter | undefined =>
    tryGet(owner, key) as SignalExitEmitter | undefined
  return [
    {
      emitter: at(globalThis, Symbol.for('signal-exit emitter')),
      lastEvent: 'afterExit',
      canCancelExit: true,
    },
    { emitter: at(process, '__signal_exit_emitter__'), lastEvent: 'afterexit' },
  ]
}

export const signalExitListenerCount = (): number =>
  signalExitVersions().reduce((sum, { emitter }) => sum + (emitter?.count ?? 0), 0)

/** Runs each handler of signal-exit at most once. Returns true if one has cancelled the exit. */
export function runSignalExitHandlers(signal: NodeJS.Signals, onFailure: HookFailure): boolean {
  let isCancelled = false
  for (const { emitter, lastEvent, canCancelExit } of signalExitVersions()) {
    for (const event of ['exit', lastEvent]) {
      if (!emitter || emitter.emitted[event]) continue
      try {
        if (emitter.emit(event, null, signal) === true && canCancelExit) isCancelled = true
      } catch (error) {
        onFailure('A signal-exit handler failed', error)
      }
      emitter.emitted[event] = true
    }
  }
  return isCancelled
}

export function signalNumber(signal: NodeJS.Signals): number {
  return (require('node:os') as typeof import('node:os')).constants.signals[signal]
}

/** Ends the process by the signal itself, which is how a service manager tells a stop from a failure. */
export function exitBySignal(signal: NodeJS.Signals): never {
  // Windows has no signals: kill() gives ENOSYS for some, and the code 1 for the others.
  if (process.platform !== 'win32') {
    process.removeAllListeners(signal)
    process.kill(process.pid, signal)
  }
  // Process 1 of a container gets here too, since it ignores a signal that it has no handler for.
  return process.exit(128 + signalNumber(signal))
}
