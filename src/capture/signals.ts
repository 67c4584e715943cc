import { isMainThread } from 'node:worker_threads'
import { end, windDown } from '../lifecycle/end'
import { endingOf } from '../logger/methods'
import { loggerOrDefault, report } from '../logger/report'
import { listOf, oneOf } from '../options/check'
import { expireDeadline } from '../output/pending'
import { type CaptureFn, type CaptureOptions, defineCapture } from './capture'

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
}

let stopping = false

/** Logs a signal, runs the shutdown hooks, and ends the process by that same signal. */
export const captureSignals: CaptureFn<SignalOptions> = defineCapture<SignalOptions>({
  name: 'captureSignals',
  rules: { signals: listOf(oneOf(...ENDING_SIGNALS)) },
  install([{ signals = DEFAULT_SIGNALS, logger: chosen }]) {
    function stop(signal: Signal): void {
      const logger = loggerOrDefault(chosen)
      const ending = endingOf(logger)
      const again = stopping
      stopping = true
      if (again) expireDeadline()
      const message = again ? `Received ${signal} while stopping: ending now` : `Received ${signal}`
      report(logger, { level: 'warn', origin: 'signal', message, fields: { signal } })
      if (again) end(signal, ending)
      void windDown(ending).then(() => end(signal, ending))
    }

    // Node delivers signals to the main thread only.
    const listeners = isMainThread
      ? [...new Set(signals)].map((signal) => [signal, () => stop(signal)] as const)
      : []
    for (const [signal, listener] of listeners) process.prependListener(signal, listener)
    return () => listeners.forEach(([signal, listener]) => process.off(signal, listener))
  },
})
