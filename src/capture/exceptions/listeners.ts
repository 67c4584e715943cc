// Who else hears of a crash: onException() listeners, and the program's listeners on `process`.
import type { EventEmitter } from 'node:events'
import { types } from 'node:util'
import { checkValue, func } from '../../options/check'
import { nodeFlags } from '../../runtime/node'
import { isPm2CrashListener } from '../../runtime/pm2'

export type CrashOrigin = 'uncaughtException' | 'unhandledRejection' | 'worker'

export interface ExceptionEvent {
  /** The value that was thrown, as it is. */
  error: unknown
  /** Its traceback, masked. */
  text: string
  origin: CrashOrigin
}

/** Marks the 'unhandledRejection' listener that any version of this package adds under Bun. */
export const LASTWORD_LISTENER = Symbol.for('lastword.rejectionListener')

/** These run before an unhandled rejection is logged, whichever capture was turned on first. */
export const rejectionHooks = new Set<(reason: unknown, promise: unknown) => void>()

const listeners = new Set<{ listener: (event: ExceptionEvent) => unknown }>()
let lastEvent: (() => ExceptionEvent) | undefined

/**
 * Calls `listener` for each error that captureExceptions() has logged. Returns a function that
 * removes the listener.
 *
 * @example
 * onException(({ origin, text }) => console.error(origin, text))
 */
export function onException(listener: (event: ExceptionEvent) => unknown): () => void {
  checkValue('onException', 'listener', listener, func)
  const entry = { listener }
  listeners.add(entry)
  return () => void listeners.delete(entry)
}

/**
 * The last error that captureExceptions() has logged, if there has been one.
 *
 * @example
 * captureExceptions({ exit: false })
 * const health = () => ({ lastCrash: lastException()?.text })
 */
export function lastException(): ExceptionEvent | undefined {
  return lastEvent?.()
}

/** `makeEvent` renders a traceback, so it runs only when a listener or lastException() needs it. */
export function notifyExceptionListeners(
  makeEvent: () => ExceptionEvent,
  onFailure: (failure: unknown) => void,
): void {
  let event: ExceptionEvent | undefined
  const getEvent = (lastEvent = (): ExceptionEvent => (event ??= makeEvent()))
  for (const { listener } of [...listeners]) {
    try {
      const result = listener(getEvent())
      if (types.isPromise(result)) result.catch(onFailure)
    } catch (failure) {
      onFailure(failure)
    }
  }
}

/** Whether the program has a listener for the event. Those of lastword and of pm2 do not count. */
export function programListens(event: 'uncaughtException' | 'unhandledRejection'): boolean {
  // With such a callback, as domains set one, Node emits no event.
  if (event === 'uncaughtException' && process.hasUncaughtExceptionCaptureCallback()) return true
  return (process as EventEmitter)
    .listeners(event)
    .some((listener) => !(LASTWORD_LISTENER in listener) && !isPm2CrashListener(listener))
}

/** Whether only a listener of lastword or pm2 keeps Node from raising a rejection as an exception. */
export function isRejectionSuppressed(): boolean {
  if (process.listenerCount('unhandledRejection') === 0) return false
  const mode = [...nodeFlags().matchAll(/--unhandled-rejections[= ]"?([\w-]+)/g)].at(-1)?.[1]
  return (mode ?? 'throw') === 'throw' && !programListens('unhandledRejection')
}
