// Ways to see an event without listening. A listener changes what Node does with a signal or an error.
import type { EventEmitter } from 'node:events'
import { patch } from './patch'

/** Calls `observe` before the listeners of each event. Returns the undo. */
export function watchEvents(
  emitter: EventEmitter,
  observe: (event: unknown, ...args: unknown[]) => void,
): () => void {
  return patch(
    emitter,
    'emit',
    (emit) =>
      function (...args) {
        observe(...(args as [unknown]))
        return emit.apply(this, args)
      },
  )
}

/** Has `around` run the listeners, the next time that the process emits `event`. Returns the undo. */
export function wrapNextEvent(
  event: string,
  around: (callListeners: (...args: unknown[]) => unknown, args: unknown[]) => unknown,
): () => void {
  const unpatch = patch(
    process as EventEmitter,
    'emit',
    (emit) =>
      function (name, ...args) {
        if (name !== event) return emit.call(this, name, ...args)
        unpatch()
        return around((...given) => emit.call(this, name, ...given), args)
      },
  )
  return unpatch
}

const ownListeners = new WeakSet<object>()

/** Marks a listener as added by lastword, and so as one that neither throws nor exits. */
export function ownListener<Listener extends object>(listener: Listener): Listener {
  ownListeners.add(listener)
  return listener
}

export const isOwnListener = (listener: object): boolean => ownListeners.has(listener)
