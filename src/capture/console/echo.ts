// A transport of the user's may print with console.log(), and must not feed on its own records.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { isLogging } from '../../logger/dispatch'
import { CORE, type Instance } from '../../logger/internals'
import { type Report, report } from '../../logger/report'
import { Adapter } from '../../output/adapter'
import { newAsyncStorage } from '../../runtime/async-storage'

let delivering: AsyncLocalStorage<true> | undefined

/** Logs what was printed, and marks all that the transports start because of it. */
export function reportPrinted(logger: Instance, details: Omit<Report, 'origin'>): void {
  const log = (): void => void report(logger, { ...details, origin: 'console' })
  if (!logger[CORE].output.sinks.some((sink) => sink instanceof Adapter)) return log()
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
