import { StringDecoder } from 'node:string_decoder'
import { formatWithOptions } from 'node:util'
import { isLogging } from '../logger/dispatch'
import { POLICY } from '../logger/internals'
import { asJson, asText } from '../logger/message'
import { loggerOrDefault, report } from '../logger/report'
import type { Level } from '../output/levels'
import type { Policy } from '../record/policy'
import { isError } from '../traceback/is-error'
import { extractStack } from '../traceback/extract'
import { type CaptureFn, type CaptureOptions, defineCapture } from './capture'
import { patch } from './patch'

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

/** A transport that prints with console.log(), now or later, must not feed on its own records. */
const isOurOwn = (value: unknown): boolean =>
  isLogging() || (typeof value === 'string' && value.includes('"origin":"console"'))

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
            if (args.some(isOurOwn) || isLogging()) return original.apply(this, args)
            logCall(options, level, method === 'dir' ? args.slice(0, 1) : args, method === 'trace')
          },
      ),
    )
    undo.push(captureStderr(options))
    return () => undo.forEach((step) => step())
  },
})

function logCall(options: CaptureOptions, level: Level, args: unknown[], withStack: boolean): void {
  const logger = loggerOrDefault(options.logger)
  const shown = args.map((value) => masked(value, logger[POLICY]))
  const message = formatWithOptions({ depth: null, breakLength: Infinity, compact: true }, ...shown)
  const error = args.find(isError)
  // The three innermost frames are this function, the wrapper and its patch.
  const trace = withStack
    ? { exception: { type: 'Trace', message, frames: extractStack({ skip: 3 }) } }
    : {}
  report(logger, { level, origin: 'console', message, ...(error ? { error } : trace) })
}

/** Objects are masked and bounded before they become text, where their keys would mean nothing. */
function masked(value: unknown, policy: Policy): unknown {
  if (isError(value)) return asText(value, policy)
  if (typeof value !== 'object' || value === null) return value
  const json = asJson(value, policy)
  return json === 'undefined' ? undefined : JSON.parse(json)
}

function captureStderr({ logger }: CaptureOptions): () => void {
  const decoder = new StringDecoder()
  let pending = ''

  function flush(upTo = pending.length): void {
    const message = pending.slice(0, upTo).trimEnd()
    pending = pending.slice(upTo)
    if (message !== '')
      report(loggerOrDefault(logger), { level: 'warn', origin: 'console', message })
  }
  const flushAll = (): void => flush()

  const unpatch = patch(
    process.stderr,
    'write',
    (write) =>
      function (...args) {
        const [chunk] = args
        if (isOurOwn(chunk) || (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk)))
          return write.apply(this, args)
        pending += typeof chunk === 'string' ? chunk : decoder.write(chunk as Uint8Array)
        flush(pending.length > LONGEST_PENDING ? pending.length : pending.lastIndexOf('\n') + 1)
        if (pending !== '') setImmediate(flushAll)
        const callback = args.at(-1)
        if (typeof callback === 'function') process.nextTick(callback)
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
