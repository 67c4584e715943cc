import type { EventEmitter } from 'node:events'
import { isMainThread } from 'node:worker_threads'
import { ending } from '../../lifecycle/ending'
import { CORE } from '../../logger/internals'
import { nextTick } from '../../output/clock'
import { addPlaceFinder } from '../../record/site'
import { IS_BUN } from '../../runtime/node'
import { ownListener } from '../../runtime/events'
import { patch } from '../../runtime/patch'
import { type CaptureFn, defineCapture } from '../capture'
import { limitStacks } from '../stack-limit'
import type { Crash } from './crash'
import { crashLogger } from './deduplicate'
import { exitAfter } from './exit'
import { type ExceptionOptions, RULES } from './options'
import { isRejectionHeldBack, OUR_LISTENER, programListens } from './other-listeners'
import { rejectionHooks } from './listeners'
import { tellParent, watchWorkers } from './threads'
import { emittedAt, leaveExitToNode, logOnceNodeKnows } from './throw-place'

// Any listener for 'uncaughtException' or 'unhandledRejection' changes what Node and other
// libraries do with every error. So we only watch, and listen for just the error that we take.

/**
 * Logs an uncaught exception or unhandled rejection at level 60, flushes, and exits with 1.
 *
 * @example
 * captureExceptions({ handlers: [when(ConfigError, () => 78)] })
 */
export const captureExceptions: CaptureFn<ExceptionOptions> = defineCapture<ExceptionOptions>({
  name: 'captureExceptions',
  rules: RULES,
  install(active) {
    const logOnce = crashLogger(active)

    function onUncaught(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
      const log = (): Crash | undefined => logOnce({ error, origin }, 'raised')
      // For a rejection, Node knows only a line of its own.
      const isThrow = origin === 'uncaughtException'
      if (isThrow && logOnceNodeKnows(error, active[0], log)) return
      const crash = log()
      if (crash) takeOver(crash, () => isThrow && leaveExitToNode(error, crash))
    }

    function onRejection(error: unknown): boolean {
      const crash = logOnce({ error, origin: 'unhandledRejection' }, 'announced')
      if (!crash || !isMainThread) return crash !== undefined
      // Node raises no exception if a listener or a flag says so, but `exit: true` says otherwise.
      if (crash.options.exit ?? (isRejectionHeldBack() && !programListens('uncaughtException')))
        nextTick(exitAfter, crash)
      return true
    }

    process.prependListener('uncaughtExceptionMonitor', ownListener(onUncaught))
    const undo = [
      () => process.off('uncaughtExceptionMonitor', onUncaught),
      ending.watch(),
      addPlaceFinder(emittedAt),
      IS_BUN ? listenForRejections(onRejection) : watchRejections(onRejection),
      watchWorkers((error, threadId, note) =>
        logOnce({ error, origin: 'worker', worker: { threadId, note } }, 'announced'),
      ),
      limitStacks(active.find((options) => options.stackTraceLimit !== undefined)?.stackTraceLimit),
    ]
    return () => undo.forEach((step) => step())
  },
})

/** Runs just before Node looks for an 'uncaughtException' listener. */
function takeOver(crash: Crash, leaveToNode: () => boolean): void {
  const { logger, options, exception, cause, code } = crash
  const programDecides = programListens('uncaughtException')
  if (!(options.exit ?? !programDecides)) {
    if (!programDecides) process.once('uncaughtException', () => {})
  } else if (!isMainThread) {
    // Node ends the thread, so that its parent sees the error as it would without us.
    tellParent({ exception, loggedTo: logger[CORE].output.sinks.map((sink) => sink.destination) })
    ending.finish(cause)
    if (programDecides) process.once('uncaughtException', () => exitAfter(crash))
  } else {
    if (typeof code === 'number') ending.failWith(code)
    ending.begin(cause)
    if (process.hasUncaughtExceptionCaptureCallback()) exitAfter(crash)
    else if (!leaveToNode()) process.once('uncaughtException', () => exitAfter(crash))
  }
}

function watchRejections(onRejection: (error: unknown) => boolean): () => void {
  let isEmitting = false
  return patch(
    process as EventEmitter,
    'emit',
    (emit) =>
      function (...args) {
        // A listener may emit the event again, as Mocha's does.
        if (args[0] !== 'unhandledRejection' || isEmitting) return emit.apply(this, args)
        for (const watcher of rejectionHooks) watcher(args[1], args[2])
        onRejection(args[1])
        isEmitting = true
        try {
          return ending.possibleCause.trace(() => emit.apply(this, args))
        } finally {
          isEmitting = false
        }
      },
  )
}

/** Bun calls listeners without process.emit(), and tells no monitor of a rejection. */
function listenForRejections(onRejection: (error: unknown) => boolean): () => void {
  function listener(error: unknown): void {
    if (!onRejection(error) && isRejectionHeldBack()) throw error
  }
  process.prependListener('unhandledRejection', Object.assign(listener, { [OUR_LISTENER]: true }))
  return () => process.off('unhandledRejection', listener)
}
