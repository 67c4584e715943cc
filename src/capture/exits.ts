import { isMainThread } from 'node:worker_threads'
import { type AnyFunction, type Cause, LISTENER_THREW, UNSETTLED_AWAIT } from '../lifecycle/cause'
import { ending } from '../lifecycle/ending'
import { signalNumber } from '../lifecycle/signals'
import { causeFrom } from '../logger/fatal'
import { endingReport, loggerOrDefault } from '../logger/report'
import { nextTick } from '../output/clock'
import { ownListener } from '../runtime/events'
import { patch } from '../runtime/patch'
import { captureStackText } from '../traceback/extract'
import { type CaptureFn, type CaptureOptions, defineCapture } from './capture'

const TYPE = 'ProcessExited'
const STACK_DEPTH = 50

/** What has happened just before an exit. */
interface RecentEvents {
  /** An error that nothing has caught in this tick. */
  uncaught?: { error: unknown }
  /** `process.exitCode` as it was when the event loop ran empty. */
  codeAtEmptyLoop?: number
}

/**
 * Logs an exit with a code other than 0 that no record has explained.
 *
 * @example
 * captureExits()
 * process.exit(2) // a record at level 60, with the stack of this call
 */
export const captureExits: CaptureFn<CaptureOptions> = defineCapture<CaptureOptions>({
  name: 'captureExits',
  rules: {},
  install([options]) {
    // The exit of a worker ends no process, and its parent is told the code.
    if (!isMainThread) return () => {}
    const recent: RecentEvents = {}
    ending.exitExplainer = (code, via) => exitCause(code, via, recent, options)
    const undo = [
      () => (ending.exitExplainer = undefined),
      ending.watch(),
      ending.stopSignals.watch(),
      trackRecentEvents(recent),
      watchNestedExits(),
    ]
    return () => undo.forEach((step) => step())
  },
})

/** Makes the record of an exit that no other record has explained. */
function exitCause(
  code: number,
  via: AnyFunction | undefined,
  recent: RecentEvents,
  options: CaptureOptions,
): Cause {
  const { uncaught } = recent
  const calls = via ? captureStackText(via, STACK_DEPTH) : ''
  const signal = uncaught ? undefined : ending.stopSignals.recentRequest
  const reason = calls
    ? `${via === process.exit ? 'process.exit' : 'shutdown'}() was called`
    : reasonFor(code, recent)
  const message = `The process exited with code ${code}${signal ? ` after ${signal}` : ''}: ${reason}`
  const error = Object.assign(new Error(message, uncaught && { cause: uncaught.error }), {
    name: TYPE,
    stack: `${TYPE}: ${message}${calls}`,
    // `code` is part of the fingerprint, which would otherwise be the same for all exit codes.
    code,
  })
  const isCleanStop = signal !== undefined && code === 128 + signalNumber(signal)

  const logger = loggerOrDefault(options.logger)
  const record = endingReport(logger, {
    // A stop that was asked for should trigger no alert.
    level: signal ? 'warn' : 'fatal',
    origin: 'exit',
    message,
    fields: { exitCode: code, signal },
    ...(isCleanStop ? {} : { error }),
  })
  return { ...causeFrom(logger, record), skipsHooks: true }
}

function reasonFor(code: number, { uncaught, codeAtEmptyLoop }: RecentEvents): string {
  if (uncaught && code === LISTENER_THREW) return "an 'uncaughtException' listener threw"
  if (uncaught) return 'an error was not caught'
  if (code === UNSETTLED_AWAIT && codeAtEmptyLoop !== code) return 'a top-level await never settled'
  return 'process.exitCode was set'
}

function trackRecentEvents(recent: RecentEvents): () => void {
  function onUncaught(error: unknown): void {
    recent.uncaught = { error }
    // There is a next tick only if the program survives it.
    nextTick(() => delete recent.uncaught)
  }
  function onBeforeExit(): void {
    nextTick(() => (recent.codeAtEmptyLoop = Number(process.exitCode ?? 0)))
  }
  process
    .on('uncaughtExceptionMonitor', ownListener(onUncaught))
    .prependListener('beforeExit', onBeforeExit)
  return () => {
    process.off('uncaughtExceptionMonitor', onUncaught).off('beforeExit', onBeforeExit)
  }
}

/** Sees the final code. An `exit` listener can change it or exit again, and no event follows that. */
function watchNestedExits(): () => void {
  if (!('reallyExit' in process)) return () => {}
  return patch(
    process,
    'reallyExit',
    (reallyExit) =>
      function (...args) {
        ending.onExit(Number(args[0] ?? 0))
        return reallyExit.apply(this, args)
      },
  )
}
