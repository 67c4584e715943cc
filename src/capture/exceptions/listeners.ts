import { types } from 'node:util'
import { checkValue, func } from '../../options/check'

export type CrashOrigin = 'uncaughtException' | 'unhandledRejection' | 'worker'

export interface ExceptionEvent {
  /** The value that was thrown, as it is. */
  error: unknown
  /** Its traceback, masked. */
  text: string
  origin: CrashOrigin
}

const listeners = new Set<{ listener: (event: ExceptionEvent) => unknown }>()
let last: ExceptionEvent | undefined

/** Calls `listener` for each error that captureExceptions() has logged. Returns its remover. */
export function onException(listener: (event: ExceptionEvent) => unknown): () => void {
  checkValue('onException', 'listener', listener, func)
  const entry = { listener }
  listeners.add(entry)
  return () => void listeners.delete(entry)
}

/** The last error that captureExceptions() has logged. */
export function lastException(): ExceptionEvent | undefined {
  return last
}

export function announce(event: ExceptionEvent, onFailure: (failure: unknown) => void): void {
  last = event
  for (const { listener } of [...listeners]) {
    try {
      const result = listener(event)
      if (types.isPromise(result)) result.catch(onFailure)
    } catch (failure) {
      onFailure(failure)
    }
  }
}

/** These run before an unhandled rejection is logged, whichever capture was turned on first. */
export const rejectionHooks = new Set<(reason: unknown, promise: unknown) => void>()
