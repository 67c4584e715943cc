// A crash goes from onUncaughtException() here, through deduplicate.ts, to logCrash() and
// exitAfterCrash() in crash.ts, and on to src/lifecycle/ending.ts. throw-place.ts is a detour for a
// thrown value that has no frame of the application.
//
// Any listener for 'uncaughtException' or 'unhandledRejection' changes what Node and other
// libraries do with every error. So this capture only watches, and adds a listener for just the one
// error that it has logged.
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
import { type Crash, exitAfterCrash } from './crash'
import { deduplicatedLogCrash } from './deduplicate'
import {
  isRejectionSuppressed,
  LASTWORD_LISTENER,
  programListens,
  rejectionHooks,
} from './listeners'
import { type ExceptionOptions, RULES } from './options'
import { reportCrashToParent, watchWorkers } from './workers'
import { deferLogUntilThrowLine, letNodePrintThrowLine, placeOfErrorEvent } from './throw-place'

/**
 * Logs an uncaught exception or unhandled rejection at level 60, flushes, and exits with 1.
 *
 * @example
 * class ConfigError extends Error {}
 * captureExceptions({ handlers: [when(ConfigError, () => 78)] })
 */
export const captureExceptions: CaptureFn<ExceptionOptions> = defineCapture<ExceptionOptions>({
  name: 'captureExceptions',
  rules: RULES,
  install(active) {
    // `active` has the options of each captureExceptions() that is on, the newest first.
    const logCrashOnce = deduplicatedLogCrash(active)

    /** Node calls this just before it looks for an 'uncaughtException' listener. */
    function onUncaughtException(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
      const log = (): Crash | undefined => logCrashOnce({ error, origin }, 'exception')
      // Node can find the line of a `throw`. For a rejection, it knows only a line of its own.
      const isThrow = origin === 'uncaughtException'
      if (isThrow && deferLogUntilThrowLine(error, active[0], log)) return
      const crash = log()
      if (!crash) return

      const { logger, options, cause, code } = crash
      const programDecides = programListens('uncaughtException')
      const shouldExit = options.exit ?? !programDecides
      // A listener that is added now runs after the program's, and keeps Node from exiting first.
      const exitAfterListeners = (): void =>
        void process.once('uncaughtException', () => exitAfterCrash(crash))

      if (!shouldExit) {
        // Any listener keeps Node from ending the process.
        if (!programDecides) process.once('uncaughtException', () => {})
      } else if (!isMainThread) {
        // Node ends the thread, so that its parent sees the error as it would without lastword.
        const loggedTo = logger[CORE].output.sinks.map((sink) => sink.destination)
        reportCrashToParent({ exception: crash.exception(), loggedTo })
        ending.finishSync(cause)
        if (programDecides) exitAfterListeners()
      } else {
        if (typeof code === 'number') ending.failWith(code)
        ending.begin(cause)
        // With a capture callback, Node calls no listener.
        if (process.hasUncaughtExceptionCaptureCallback()) return exitAfterCrash(crash)
        if (isThrow && letNodePrintThrowLine(error, crash)) return
        exitAfterListeners()
      }
    }

    /** Returns whether it has logged the rejection. Node usually raises it as an exception next. */
    function onUnhandledRejection(error: unknown): boolean {
      const crash = logCrashOnce({ error, origin: 'unhandledRejection' }, 'event')
      if (!crash || !isMainThread) return crash !== undefined
      // Node raises no exception if a listener or a flag says so, but `exit: true` says otherwise.
      if (crash.options.exit ?? (isRejectionSuppressed() && !programListens('uncaughtException')))
        nextTick(exitAfterCrash, crash)
      return true
    }

    process.prependListener('uncaughtExceptionMonitor', ownListener(onUncaughtException))
    const undo = [
      () => process.off('uncaughtExceptionMonitor', onUncaughtException),
      ending.watch(),
      addPlaceFinder(placeOfErrorEvent),
      (IS_BUN ? listenForRejections : watchRejections)(onUnhandledRejection),
      watchWorkers((error, threadId, report) =>
        logCrashOnce({ error, origin: 'worker', worker: { threadId, report } }, 'event'),
      ),
      limitStacks(active.find((options) => options.stackTraceLimit !== undefined)?.stackTraceLimit),
    ]
    return () => undo.forEach((step) => step())
  },
})

/** Sees each 'unhandledRejection' by wrapping process.emit(), and so without being a listener. */
function watchRejections(onRejection: (error: unknown) => boolean): () => void {
  let isEmitting = false
  return patch(
    process as EventEmitter,
    'emit',
    (emit) =>
      function (...args) {
        // A listener may emit the event again, as Mocha's does.
        if (args[0] !== 'unhandledRejection' || isEmitting) return emit.apply(this, args)
        for (const hook of rejectionHooks) hook(args[1], args[2])
        onRejection(args[1])
        isEmitting = true
        try {
          return ending.possibleCause.runReaction(() => emit.apply(this, args))
        } finally {
          isEmitting = false
        }
      },
  )
}

/** Bun calls listeners without process.emit(), and tells no monitor of a rejection. */
function listenForRejections(onRejection: (error: unknown) => boolean): () => void {
  function listener(error: unknown): void {
    if (!onRejection(error) && isRejectionSuppressed()) throw error
  }
  process.prependListener(
    'unhandledRejection',
    Object.assign(listener, { [LASTWORD_LISTENER]: true }),
  )
  return () => process.off('unhandledRejection', listener)
}
