import type { EventEmitter } from 'node:events'
import { nodeFlags } from '../../runtime/node'
import { isPm2CrashListener } from '../../runtime/pm2'

/** Marks the listener that Bun needs, in any copy of this package. */
export const OUR_LISTENER = Symbol.for('lastword.rejectionListener')

type CrashEvent = 'uncaughtException' | 'unhandledRejection'

/** Whether the program has a listener for the event. Ours and those of its host do not count. */
export function programListens(event: CrashEvent): boolean {
  // With such a callback, as domains set one, Node emits no event.
  if (event === 'uncaughtException' && process.hasUncaughtExceptionCaptureCallback()) return true
  return (process as EventEmitter)
    .listeners(event)
    .some((listener) => !(OUR_LISTENER in listener) && !isPm2CrashListener(listener))
}

/** Whether Node would raise a rejection as an exception, but for a listener that does not count. */
export function isRejectionHeldBack(): boolean {
  if (process.listenerCount('unhandledRejection') === 0) return false
  const mode = [...nodeFlags().matchAll(/--unhandled-rejections[= ]"?([\w-]+)/g)].at(-1)?.[1]
  return (mode ?? 'throw') === 'throw' && !programListens('unhandledRejection')
}
