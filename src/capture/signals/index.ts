import { isMainThread } from 'node:worker_threads'
import type { Cause } from '../../lifecycle/cause'
import { ending } from '../../lifecycle/ending'
import { runSignalExitHandlers } from '../../lifecycle/signals'
import { causeFrom } from '../../logger/fatal'
import { endingReport, loggerOrDefault, logReport } from '../../logger/report'
import { boolean, listOf, oneOf } from '../../options/check'
import { now, setTimeout } from '../../output/clock'
import { activeResources, hasNewResources, isServerClosing } from '../../runtime/activity'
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

/** The part of `timeoutMs` that hooks and transports get after a program that has used it all. */
const OVERTIME_SHARE = 0.2
const IDLE_POLL_MS = 50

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
 * declare const server: import('node:http').Server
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
      captureSignal(signal, options),
    )
    return () => undo.forEach((step) => step())
  },
})

function captureSignal(signal: Signal, { exit = true, logger: chosen }: SignalOptions): () => void {
  const details = { level: 'warn', origin: 'signal', fields: { signal } } as const
  let unwatchKill: (() => void) | undefined

  function onSignal(): void {
    const programListens = programListensForSignal(signal)
    if (exit && ending.signal) return onSecondSignal(programListens)
    const logger = loggerOrDefault(chosen)
    const record = endingReport(logger, { ...details, message: `Received ${signal}` })
    const cause = causeFrom(logger, record)
    if (programListens) {
      // Nest and others end their shutdown by sending the signal again, with no listener left.
      unwatchKill?.()
      unwatchKill = onSelfKill(signal, () => void runHooksAndExit(cause))
    }

    if (programListens && signal === 'SIGHUP') {
      // To a program that listens for it, SIGHUP means "reload".
      record.writeIfEnabled()
    } else if (!exit) {
      record.ensureWritten()
      ending.possibleCause.set({ ...cause, skipsHooks: true }, () => true)
    } else if (programListens) {
      waitForProgram(cause)
    } else {
      void runHooksAndExit(cause)
    }
  }

  /** As in plain Node, a second signal ends the process at once unless the program listens. */
  function onSecondSignal(programListens: boolean): void {
    const message = `Received ${signal} while stopping`
    if (programListens) return void logReport(loggerOrDefault(chosen), { ...details, message })
    ending.expireDeadline()
    ending.exit(causeOf('warn', `${message}: ending now`), signal)
  }

  async function runHooksAndExit(cause: Cause): Promise<void> {
    ending.setSignal(signal)
    ending.begin(cause)
    await ending.runHooks(cause)
    // A handler of signal-exit returns true to say that it will end the process itself.
    if (runSignalExitHandlers(signal, cause.onHookFailure)) {
      exitIfStillRunning(cause, ending.deadline - now() - (cause.timeoutMs * OVERTIME_SHARE) / 2)
    } else {
      await ending.drainAndExit(cause, signal)
    }
  }

  /** Leaves the shutdown to the program's own listener, which Node is about to call. */
  function waitForProgram(cause: Cause): void {
    ending.setSignal(signal)
    ending.startDeadline(cause.timeoutMs * (1 + OVERTIME_SHARE))
    ending.begin(cause)
    exitIfStillRunning(cause, cause.timeoutMs)

    // The hooks wait, since one may close what the program's shutdown still needs. They do not wait
    // for the exit, since one may close what keeps the process alive.
    const before = activeResources()
    function runHooksWhenIdle(): void {
      if (ending.phase !== 'stopping') return
      const isBusy = isServerClosing() || hasNewResources(before)
      if (isBusy) setTimeout(runHooksWhenIdle, IDLE_POLL_MS).unref()
      else void ending.runHooks(cause)
    }
    setTimeout(runHooksWhenIdle, IDLE_POLL_MS).unref()
  }

  function exitIfStillRunning({ timeoutMs }: Cause, afterMs: number): void {
    const message =
      `The program was still running ${timeoutMs} ms after ${signal}: ending now. ` +
      'Give it longer with the option timeoutMs of createLogger(), or pass exit: false to captureSignals().'
    function onTimeout(): void {
      if (ending.phase === 'stopping') void ending.drainAndExit(causeOf('error', message), signal)
    }
    setTimeout(onTimeout, Math.max(0, afterMs)).unref()
  }

  function causeOf(level: 'warn' | 'error', message: string): Cause {
    const logger = loggerOrDefault(chosen)
    return causeFrom(logger, endingReport(logger, { ...details, level, message }))
  }

  const undo = [listenFirst(signal, onSignal), ending.watch(), () => unwatchKill?.()]
  return () => undo.forEach((step) => step())
}
