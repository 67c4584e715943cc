import type { EventEmitter } from 'node:events'
import { ending } from '../../lifecycle/ending'
import { signalExitListenerCount, signalNumber } from '../../lifecycle/signals'
import { nextTick } from '../../output/clock'
import { patch } from '../../runtime/patch'

/** Marks the signal listener of any version of this package. */
const LASTWORD_LISTENER = Symbol.for('lastword.signalListener')

/** Whether the program has a listener that will act on the signal. */
export function programListensForSignal(signal: NodeJS.Signals): boolean {
  const others = process.listeners(signal).filter((listener) => !(LASTWORD_LISTENER in listener))
  return others.length > signalExitListenerCount()
}

/** Listens ahead of the program, whose `once` listener is gone as soon as it has been called. */
export function listenFirst(signal: NodeJS.Signals, listener: () => void): () => void {
  const emitter: EventEmitter = process
  let isListening = true

  function onNewListener(event: unknown, added: object): void {
    if (event !== signal || LASTWORD_LISTENER in added) return
    // Node adds the new listener after this event, so `listener` moves in front of it a tick later.
    // It is added again before it is removed, so that the signal is never without a listener.
    nextTick(() => {
      if (isListening && process.listeners(signal).indexOf(listener) > 0)
        emitter.prependListener(signal, listener).off(signal, listener)
    })
  }

  emitter.prependListener(signal, Object.assign(listener, { [LASTWORD_LISTENER]: true }))
  emitter.on('newListener', onNewListener)
  return () => {
    isListening = false
    emitter.off('newListener', onNewListener).off(signal, listener)
  }
}

/** Calls `onKill` in place of a process.kill() by which the program means to die of the signal. */
export function onSelfKill(signal: NodeJS.Signals, onKill: () => void): () => void {
  return patch(
    process,
    'kill',
    (kill) =>
      function (...args) {
        const [pid, sent = 'SIGTERM'] = args
        const isSame = sent === signal || sent === signalNumber(signal)
        const wouldDie = pid === process.pid && isSame && !programListensForSignal(signal)
        // Once the process is exiting, the kill is that of exitBySignal().
        if (!wouldDie || ending.isExiting) return kill.apply(this, args)
        onKill()
        return true
      },
  )
}
