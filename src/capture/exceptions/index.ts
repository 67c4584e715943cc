import { isMainThread } from 'node:worker_threads'
import { failWith, finishNow } from '../../lifecycle/end'
import { CORE } from '../../logger/internals'
import { endingOf } from '../../logger/methods'
import { type CaptureFn, defineCapture } from '../capture'
import { patch } from '../../runtime/patch'
import { exitAfter } from './exit'
import { createJudge, type Verdict } from './judge'
import { type ExceptionOptions, RULES } from './options'
import { tellParent, watchWorkers } from './threads'

// Any listener for 'uncaughtException' or 'unhandledRejection' changes what Node and other
// libraries do with every error. So we only watch, and listen for just the error that we take.

/** Logs an uncaught exception or unhandled rejection at level 60, flushes, and exits with 1. */
export const captureExceptions: CaptureFn<ExceptionOptions> = defineCapture<ExceptionOptions>({
  name: 'captureExceptions',
  rules: RULES,
  install(active) {
    const judge = createJudge(active)

    function onUncaught(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
      const verdict = judge({ error, origin }, 'raised')
      if (verdict) takeOver(verdict)
    }

    function onRejection(error: unknown): void {
      const verdict = judge({ error, origin: 'unhandledRejection' }, 'announced')
      // Node raises no exception if a listener or a flag says so, but `exit: true` says otherwise.
      if (verdict?.crash.options.exit && isMainThread)
        process.nextTick(exitAfter, verdict.crash, verdict.code)
    }

    process.prependListener('uncaughtExceptionMonitor', onUncaught)
    const undo = [
      () => process.off('uncaughtExceptionMonitor', onUncaught),
      patch(
        process,
        'emit',
        (emit) =>
          function (...args) {
            if (args[0] === 'unhandledRejection') onRejection(args[1])
            return emit.apply(this, args)
          },
      ),
      watchWorkers((error, threadId, note) =>
        judge({ error, origin: 'worker', worker: { threadId, note } }, 'announced'),
      ),
      limitStacks(active.find((options) => options.stackTraceLimit !== undefined)?.stackTraceLimit),
    ]
    return () => undo.forEach((step) => step())
  },
})

/** Runs just before Node looks for an 'uncaughtException' listener. */
function takeOver({ crash, code }: Verdict): void {
  const { logger, options, exception } = crash
  // With such a callback, as domains set one, Node emits no event.
  const hasCallback = process.hasUncaughtExceptionCaptureCallback()
  const programDecides = hasCallback || process.listenerCount('uncaughtException') > 0
  if (!(options.exit ?? !programDecides)) {
    if (!programDecides) process.once('uncaughtException', () => {})
  } else if (!isMainThread) {
    // Node ends the thread, so that its parent sees the error as it would without us.
    tellParent({ exception, loggedTo: logger[CORE].output.sinks.map((sink) => sink.destination) })
    finishNow(endingOf(logger))
    if (programDecides) process.once('uncaughtException', () => exitAfter(crash, code))
  } else {
    if (typeof code === 'number') failWith(code)
    if (hasCallback) exitAfter(crash, code)
    else process.once('uncaughtException', () => exitAfter(crash, code))
  }
}

function limitStacks(limit: number | undefined): () => void {
  const before = Error.stackTraceLimit
  if (limit !== undefined) Error.stackTraceLimit = limit
  return () => {
    if (Error.stackTraceLimit === limit) Error.stackTraceLimit = before
  }
}
