import { peek } from '../record/read'
import type { HookFailure } from './hooks'

interface SignalExitEmitter {
  /** How many listeners the package has on each signal. */
  count?: number
  emit(event: string, code: null, signal: NodeJS.Signals): unknown
}

/**
 * Lock files, spinners and child processes are often cleaned up through the package signal-exit,
 * which does nothing while a signal has another listener. Its copies meet at these emitters.
 */
function signalExitVersions(): { emitter?: SignalExitEmitter; lastEvent: string }[] {
  const at = (owner: object, key: PropertyKey): SignalExitEmitter | undefined =>
    peek(owner, key) as SignalExitEmitter | undefined
  return [
    { emitter: at(globalThis, Symbol.for('signal-exit emitter')), lastEvent: 'afterExit' },
    { emitter: at(process, '__signal_exit_emitter__'), lastEvent: 'afterexit' },
  ]
}

export const signalExitListenerCount = (): number =>
  signalExitVersions().reduce((sum, { emitter }) => sum + (emitter?.count ?? 0), 0)

export function runSignalExitHandlers(signal: NodeJS.Signals, onFailure: HookFailure): void {
  for (const { emitter, lastEvent } of signalExitVersions()) {
    try {
      for (const event of ['exit', lastEvent]) emitter?.emit(event, null, signal)
    } catch (error) {
      onFailure('A signal-exit handler failed', error)
    }
  }
}

export function signalNumber(signal: NodeJS.Signals): number {
  return (require('node:os') as typeof import('node:os')).constants.signals[signal]
}

/** A service manager tells a stop from a failure by the signal, so the process has to die of it. */
export function raise(signal: NodeJS.Signals): never {
  // Windows has no signals: kill() gives ENOSYS for some, and the code 1 for the others.
  if (process.platform !== 'win32') {
    process.removeAllListeners(signal)
    process.kill(process.pid, signal)
  }
  // Process 1 of a container gets here too, since it ignores a signal that it has no handler for.
  return process.exit(128 + signalNumber(signal))
}
