import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel'
import { nextTick } from '../output/clock'
import { ownListener, wrapNextEvent } from '../runtime/events'
import { activeResources, hasNewResources } from '../runtime/activity'
import { LISTENER_THREW } from './cause'

/** How the process is about to end, as far as is known, and whether the log says why. */
export interface EndingNotice {
  code?: number
  signal?: NodeJS.Signals
  explained: boolean
}

/** Carries each EndingNotice to `lastword run` and to every version of this package in the process. */
export const ENDING_CHANNEL = 'lastword:ending'

export function publishNotice(notice: EndingNotice): void {
  channel(ENDING_CHANNEL).publish(notice)
}

const internals = process as { _exiting?: boolean }

export const isInExitListener = (): boolean => internals._exiting === true

/** Keeps Node from emitting 'exit' for a crash, by telling it that it has. Returns the undo. */
export function suppressExitEvent(): () => void {
  internals._exiting = true
  return () => void (internals._exiting = false)
}

export interface ProcessEventHandlers {
  /** Called before the program's `exit` listeners, and again after them where that can be done. */
  onExit(code: number): void
  /** The event loop has run empty, and no `beforeExit` listener has given it new work. */
  onEmptyLoop(): void
  /** Any version of this package has said how the process ends. */
  onNotice(notice: EndingNotice): void
  /** Runs the 'uncaughtException' listeners. */
  aroundCrashListeners<Result>(callListeners: () => Result): Result
}

/** Turns the ways in which Node ends a process into calls of the handlers. */
export class ProcessEvents {
  private users = 0

  constructor(private readonly handlers: ProcessEventHandlers) {}

  /** Listens until each caller has called the function that it got back. */
  listen(): () => void {
    if (this.users++ === 0) this.addListeners()
    let isListening = true
    return () => {
      if (isListening && --this.users === 0) this.removeListeners()
      isListening = false
    }
  }

  /** Adds a last `exit` listener, since an earlier one can change the code. Node 20 sets 13 so. */
  listenAfterOthers(): void {
    process.off('exit', this.onLateExit).on('exit', this.onLateExit)
  }

  private addListeners(): void {
    // These go first, because a listener that throws or exits keeps those behind it from running.
    process.prependListener('exit', this.onExit)
    process.prependListener('beforeExit', this.onBeforeExit)
    process.on('uncaughtExceptionMonitor', ownListener(this.onUncaught))
    subscribe(ENDING_CHANNEL, this.onNotice)
  }

  private removeListeners(): void {
    process.off('exit', this.onExit).off('exit', this.onLateExit)
    process.off('beforeExit', this.onBeforeExit)
    process.off('uncaughtExceptionMonitor', this.onUncaught)
    unsubscribe(ENDING_CHANNEL, this.onNotice)
  }

  private readonly onExit = (code: number): void =>
    this.handlers.onExit(Number(process.exitCode ?? code))

  /** A function of its own, so that off() can tell it from onExit. */
  private readonly onLateExit = (code: number): void => this.onExit(code)

  private readonly onNotice = (notice: unknown): void =>
    this.handlers.onNotice(notice as EndingNotice)

  private readonly onBeforeExit = (): void => {
    this.listenAfterOthers()
    const before = activeResources()
    nextTick(() => {
      if (!hasNewResources(before)) this.handlers.onEmptyLoop()
    })
  }

  /** Node emits 'uncaughtException' right after this, so emit() is wrapped for that one call. */
  private readonly onUncaught = (): void => {
    if (process.listenerCount('uncaughtException') === 0) return
    const unpatch = wrapNextEvent('uncaughtException', (callListeners, args) => {
      let hasThrown = true
      try {
        const result = this.handlers.aroundCrashListeners(() => callListeners(...args))
        hasThrown = false
        return result
      } finally {
        // This is no `catch`: after a rethrow, Node would print this line and not the listener's.
        if (hasThrown) this.handlers.onExit(LISTENER_THREW)
      }
    })
    nextTick(unpatch)
  }
}
