// A transport of the user's may print with console.log(), and must not feed on its own records.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { isLogging } from '../../logger/log'
import { CORE, type InternalLogger } from '../../logger/internals'
import { type Report, logReport } from '../../logger/report'
import { CustomSink } from '../../output/custom-sink'
import { newAsyncStorage } from '../../runtime/async-storage'

let delivering: AsyncLocalStorage<true> | undefined

/** Logs what was printed, and marks all that the transports start because of it. */
export function reportPrinted(logger: InternalLogger, details: Omit<Report, 'origin'>): void {
  const log = (): void => void logReport(logger, { ...details, origin: 'console' })
  if (!logger[CORE].output.sinks.some((sink) => sink instanceof CustomSink)) return log()
  delivering ??= newAsyncStorage()
  delivering.run(true, log)
}

/** Whether a transport is printing. One that prints from a timer of its own is known by its text. */
export function isEcho(args: unknown[]): boolean {
  if (isLogging() || delivering?.getStore()) return true
  return (
    delivering !== undefined &&
    args.some((value) => typeof value === 'string' && value.includes('"origin":"console"'))
  )
}
