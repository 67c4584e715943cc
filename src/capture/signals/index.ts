import { isMainThread } from 'node:worker_threads'
import type { Cause } from '../../lifecycle/cause'
import { ending } from '../../lifecycle/ending'
import { stopBySignal, waitForProgram } from '../../lifecycle/signal-stop'
import { causeFrom } from '../../logger/fatal'
import { endingReport, loggerOrDefault, logReport } from '../../logger/report'
import { boolean, listOf, oneOf } from '../../options/check'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { listenFirst, onSelfKill, programListensForSignal } from './listeners'

/** The signals that can be caught and that end a Node process which has no listener. */
const ENDING_SIGNALS = [
  'SIGINT',
  'SIGTERM',
  'SIGHUP',
  'SIGQUIT',
  'SIGUSR2',
  'SIGALRM',
  'SIGXCPU',
  'SIGBREAK',
] as const

type Signal = (typeof ENDING_SIGNALS)[number]

const DEFAULT_SIGNALS: readonly Signal[] = ['SIGINT', 'SIGTERM', 'SIGHUP']

export interface SignalOptions extends CaptureOptions {
  /** Default SIGINT, SIGTERM and SIGHUP. */
  signals?: readonly Signal[]
  /** False only logs the signal, and leaves the rest to the program. */
  exit?: boolean
}

/**
 * Logs a signal, runs the shutdown hooks, and ends the process by that same signal. A listener of
 * the program's own gets the logger's `timeoutMs` to finish first.
 *
 * @example
 * captureSignals()
 * process.on('SIGTERM', () => server.close(() => shutdown()))
 */
export const captureSignals: CaptureFn<SignalOptions> = defineCapture<SignalOptions>({
  name: 'captureSignals',
  rules: { signals: listOf(oneOf(...ENDING_SIGNALS)), exit: boolean },
  install([options]) {
    // Node delivers signals to the main thread only.
    if (!isMainThread) return () => {}
    const undo = [...new Set(options.signals ?? DEFAULT_SIGNALS)].map((signal) =>
      captureOne(signal, options),
    )
    return () => undo.forEach((step) => step())
  },
})

function captureOne(signal: Signal, { exit = true, logger: chosen }: SignalOptions): () => void {
  const details = { level: 'warn', origin: 'signal', fields: { signal } } as const
  let unwatchKill: (() => void) | undefined

  function causeOf(level: 'warn' | 'error', message: string): Cause {
    const logger = loggerOrDefault(chosen)
    return causeFrom(logger, endingReport(logger, { ...details, level, message }))
  }

  function onSignal(): void {
    const isHandled = programListensForSignal(signal)
    if (exit && ending.signal) return onRepeat(isHandled)
    const logger = loggerOrDefault(chosen)
    const record = endingReport(logger, { ...details, message: `Received ${signal}` })
    const cause = causeFrom(logger, record)
    const lateCause = (): Cause => causeOf('error', tooSlow(signal, cause.timeoutMs))
    const stop = { signal, cause, lateCause }
    if (isHandled) {
      // Nest and others end their shutdown by sending the signal again, with no listener left.
      unwatchKill?.()
      unwatchKill = onSelfKill(signal, () => void stopBySignal(stop))
    }

    if (isHandled && signal === 'SIGHUP') {
      // To a program that listens for it, it means "reload".
      record.offer()
    } else if (!exit) {
      record.ensureWritten()
      ending.possibleCause.set({ ...cause, skipsHooks: true }, () => true)
    } else if (isHandled) {
      waitForProgram(stop)
    } else {
      void stopBySignal(stop)
    }
  }

  /** As in plain Node, a second signal ends the process at once unless the program listens. */
  function onRepeat(isHandled: boolean): void {
    const message = `Received ${signal} while stopping`
    if (isHandled) return void logReport(loggerOrDefault(chosen), { ...details, message })
    ending.expireDeadline()
    ending.exit(causeOf('warn', `${message}: ending now`), signal)
  }

  const undo = [listenFirst(signal, onSignal), ending.watch(), () => unwatchKill?.()]
  return () => undo.forEach((step) => step())
}

const tooSlow = (signal: Signal, timeoutMs: number): string =>
  `The program was still running ${timeoutMs} ms after ${signal}: ending now. ` +
  'Give it longer with the option timeoutMs of createLogger(), or pass exit: false to captureSignals().'
