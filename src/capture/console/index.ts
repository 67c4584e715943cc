import { StringDecoder } from 'node:string_decoder'
import { POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import { nextTick, setImmediate } from '../../output/clock'
import type { Level } from '../../output/levels'
import { callerPlace } from '../../record/site'
import { extractStack } from '../../traceback/extract'
import { isError } from '../../traceback/is-error'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { patch } from '../../runtime/patch'
import { isEcho, reportPrinted } from './echo'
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
const LONGEST_PENDING = 64 * 1024

/** Turns `console.*` calls and direct writes to process.stderr into records. */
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
            if (isEcho(args)) return original.apply(this, args)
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
  reportPrinted(logger, { level, message, place, ...(error ? { error } : trace) })
}

/** By the time that a table reaches console.log(), its keys are far from their values. */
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
    if (message !== '') reportPrinted(loggerOrDefault(logger), { level: 'warn', message })
  }
  const flushAll = (): void => flush()

  const unpatch = patch(
    process.stderr,
    'write',
    (write) =>
      function (...args) {
        const [chunk] = args
        if (isEcho([chunk]) || (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk)))
          return write.apply(this, args)
        pending += typeof chunk === 'string' ? chunk : decoder.write(chunk as Uint8Array)
        flush(pending.length > LONGEST_PENDING ? pending.length : pending.lastIndexOf('\n') + 1)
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
