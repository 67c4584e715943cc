import { isMainThread } from 'node:worker_threads'
import { failWith, finishNow } from '../../lifecycle/end'
import { CORE } from '../../logger/internals'
import { endingOf } from '../../logger/methods'
import { peek } from '../../record/read'
import { type CaptureFn, defineCapture } from '../capture'
import { patch } from '../patch'
import { type Crash, logCrash, type Uncaught } from './crash'
import { exitAfter, runHandler } from './exit'
import { type ExceptionOptions, RULES } from './options'
import { tellParent, watchWorkers } from './threads'

// Any listener for 'uncaughtException' or 'unhandledRejection' changes what Node and other
// libraries do with every error. So we only watch, and listen for just the error that we take.

/** Node raises one of these in place of a rejection or a worker's error that is no Error. */
const STAND_INS = new Set<unknown>(['ERR_UNHANDLED_REJECTION', 'ERR_UNHANDLED_ERROR'])

interface Verdict {
  crash: Crash
  code: number | Promise<number>
}

/** Logs an uncaught exception or unhandled rejection at level 60, flushes, and exits with 1. */
export const captureExceptions: CaptureFn<ExceptionOptions> = defineCapture<ExceptionOptions>({
  name: 'captureExceptions',
  rules: RULES,
  install(active) {
    const judge = judgeOnce(active)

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

    process.on('uncaughtExceptionMonitor', onUncaught)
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

type Stage = 'announced' | 'raised'

/** Node can announce one failure as an event and then raise it, or the reverse. It is logged once. */
function judgeOnce(
  active: readonly ExceptionOptions[],
): (uncaught: Uncaught, stage: Stage) => Verdict | undefined {
  let recent: { error: unknown; stage: Stage; verdict: Verdict | undefined } | undefined
  return (uncaught, stage) => {
    const { error } = uncaught
    const previous = recent
    recent = undefined
    if (previous && previous.stage !== stage) {
      const raised = stage === 'raised' ? error : previous.error
      if (Object.is(previous.error, error) || STAND_INS.has(peek(raised, 'code')))
        return previous.verdict
    }
    const crash = logCrash(active, uncaught)
    const verdict = crash && { crash, code: runHandler(crash) }
    recent = { error, stage, verdict }
    setImmediate(() => (recent = undefined)).unref()
    return verdict
  }
}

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
