import { peek } from '../record/read'

interface Emitter {
  emit(event: string, code: null, signal: NodeJS.Signals): unknown
}

/**
 * Lock files, spinners and child processes are often cleaned up through the package signal-exit,
 * which stands back while a signal has another listener. Its copies meet at these emitters.
 */
export function runSignalExitHandlers(
  signal: NodeJS.Signals,
  onFailure: (error: unknown) => void,
): void {
  const versions = [
    [peek(globalThis, Symbol.for('signal-exit emitter')), 'afterExit'],
    [peek(process, '__signal_exit_emitter__'), 'afterexit'],
  ] as [Emitter | undefined, string][]
  for (const [emitter, lastEvent] of versions) {
    try {
      for (const event of ['exit', lastEvent]) emitter?.emit(event, null, signal)
    } catch (error) {
      onFailure(error)
    }
  }
}
