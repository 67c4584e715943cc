import type { AsyncLocalStorage } from 'node:async_hooks'
import { StringDecoder } from 'node:string_decoder'
import { isLogging } from '../../logger/log'
import { CORE, type InternalLogger, POLICY } from '../../logger/internals'
import { loggerOrDefault, logReport, type Report } from '../../logger/report'
import { nextTick, setImmediate } from '../../output/clock'
import { CustomSink } from '../../output/custom-sink'
import type { Level } from '../../output/levels'
import { callerPlace } from '../../record/site'
import { newAsyncStorage } from '../../runtime/async-storage'
import { patch } from '../../runtime/patch'
import { extractStack } from '../../traceback/extract'
import { isError } from '../../traceback/is-error'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { consoleText, withoutSecrets } from './text'

/** console.table(), assert(), count(), group() and time() print by way of these. */
const METHOD_LEVELS = {
  debug: 'debug',
  log: 'info',
  info: 'info',
  dir: 'info',
  dirxml: 'info',
  warn: 'warn',
  error: 'error',
  trace: 'warn',
} as const

/** Text on stderr that has no newline yet is logged at this length. */
const MAX_PENDING_LENGTH = 64 * 1024

/**
 * An integration adds a check for a call in which its host prints an error that has a record already.
 * A check that cannot tell yet returns true, and may call `log` later.
 */
export const reprintChecks = new Set<
  (args: unknown[], method: string, log: () => void) => boolean
>()

/**
 * Turns `console.*` calls and direct writes to process.stderr into records.
 *
 * @example
 * captureConsole()
 * console.warn('%d retries left', 2) // a record at level 40
 */
export const captureConsole: CaptureFn<CaptureOptions> = defineCapture<CaptureOptions>({
  name: 'captureConsole',
  rules: {},
  install([options]) {
    const undo = Object.entries(METHOD_LEVELS).map(([method, level]) =>
      patch(
        console,
        method as keyof typeof METHOD_LEVELS,
        (original) =>
          function (...args) {
            if (isPrintedByTransport(args)) return original.apply(this, args)
            for (const isReprint of reprintChecks)
              if (isReprint(args, method, () => logCall(options, level, args, method))) return
            logCall(options, level, method === 'dir' ? args.slice(0, 1) : args, method)
          },
      ),
    )
    undo.push(maskTables(options), captureStderr(options))
    return () => undo.forEach((step) => step())
  },
})

function logCall(options: CaptureOptions, level: Level, args: unknown[], method: string): void {
  const logger = loggerOrDefault(options.logger)
  const message = consoleText(args, logger[POLICY])
  const error = args.find(isError)
  // The three innermost frames are this function, the wrapper and its patch.
  const trace =
    method === 'trace'
      ? { exception: { type: 'Trace', message, frames: extractStack({ skip: 3 }) } }
      : {}
  const place = callerPlace(Reflect.get(console, method) as typeof logCall)
  logPrinted(logger, { level, message, place, ...(error ? { error } : trace) })
}

/** Masks a table's data first. In the text that reaches console.log(), no key is beside its value. */
function maskTables({ logger }: CaptureOptions): () => void {
  return patch(
    console,
    'table',
    (table) =>
      function (data, ...rest) {
        return table.call(this, withoutSecrets(data, loggerOrDefault(logger)[POLICY]), ...rest)
      },
  )
}

function captureStderr({ logger }: CaptureOptions): () => void {
  const decoder = new StringDecoder()
  let pending = ''

  function flush(upTo = pending.length): void {
    const message = pending.slice(0, upTo).trimEnd()
    pending = pending.slice(upTo)
    if (message !== '') logPrinted(loggerOrDefault(logger), { level: 'warn', message })
  }
  const flushAll = (): void => flush()

  const unpatch = patch(
    process.stderr,
    'write',
    (write) =>
      function (...args) {
        const [chunk] = args
        if (
          isPrintedByTransport([chunk]) ||
          (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk))
        )
          return write.apply(this, args)
        pending += typeof chunk === 'string' ? chunk : decoder.write(chunk as Uint8Array)
        flush(pending.length > MAX_PENDING_LENGTH ? pending.length : pending.lastIndexOf('\n') + 1)
        if (pending !== '') setImmediate(flushAll)
        const callback = args.at(-1)
        if (typeof callback === 'function') nextTick(callback)
        return true
      },
  )
  process.on('exit', flushAll)
  return () => {
    flush()
    process.off('exit', flushAll)
    unpatch()
  }
}

/** A transport of the user's may call console.log(). Logging that too would make an endless loop. */
let delivering: AsyncLocalStorage<true> | undefined

/** Logs what was printed, and marks all that the transports start because of it. */
function logPrinted(logger: InternalLogger, details: Omit<Report, 'origin'>): void {
  const log = (): void => void logReport(logger, { ...details, origin: 'console' })
  if (!logger[CORE].output.sinks.some((sink) => sink instanceof CustomSink)) return log()
  delivering ??= newAsyncStorage()
  delivering.run(true, log)
}

/** Whether a transport is printing. One that prints from a timer of its own is known by its text. */
function isPrintedByTransport(args: unknown[]): boolean {
  if (isLogging() || delivering?.getStore()) return true
  return (
    delivering !== undefined &&
    args.some((value) => typeof value === 'string' && value.includes('"origin":"console"'))
  )
}
