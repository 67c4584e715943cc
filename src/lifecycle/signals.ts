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
 * which does nothing while a signal has another listener. Its copies meet at these emitters.
 */
function signalExitVersions(): {
  emitter?: SignalExitEmitter
  lastEvent: string
  canClaim?: true
}[] {
  const at = (owner: object, key: PropertyKey): SignalExitEmitter | undefined =>
    tryGet(owner, key) as SignalExitEmitter | undefined
  return [
    {
      emitter: at(globalThis, Symbol.for('signal-exit emitter')),
      lastEvent: 'afterExit',
      canClaim: true,
    },
    { emitter: at(process, '__signal_exit_emitter__'), lastEvent: 'afterexit' },
  ]
}

export const signalExitListenerCount = (): number =>
  signalExitVersions().reduce((sum, { emitter }) => sum + (emitter?.count ?? 0), 0)

/** Runs each handler at most once. True if one has asked that the process should not die. */
export function runSignalExitHandlers(signal: NodeJS.Signals, onFailure: HookFailure): boolean {
  let isClaimed = false
  for (const { emitter, lastEvent, canClaim } of signalExitVersions()) {
    for (const event of ['exit', lastEvent]) {
      if (!emitter || emitter.emitted[event]) continue
      try {
        if (emitter.emit(event, null, signal) === true && canClaim) isClaimed = true
      } catch (error) {
        onFailure('A signal-exit handler failed', error)
      }
      emitter.emitted[event] = true
    }
  }
  return isClaimed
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
