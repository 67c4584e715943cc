// Plain Node prints the line of a `throw` that nothing caught, even for a value with no stack, and a
// crash must not tell less under lastword. But Node gives that line to no listener. It finds it only
// for its own report of a crash, when the event loop is gone for good. That report shows the value
// unmasked and begins by reading its `stack`, so a getter there takes the line and ends the process.
import { types } from 'node:util'
import { isMainThread } from 'node:worker_threads'
import { ending } from '../../lifecycle/ending'
import { runHooksUntilAsync } from '../../lifecycle/hooks'
import { isInExitListener, suppressExitEvent } from '../../lifecycle/process-events'
import { CORE, POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import { CustomSink } from '../../output/custom-sink'
import { nextTick } from '../../output/clock'
import { writeToStderr } from '../../output/standard-streams'
import { isObjectOrFunction, messageOf, tryGet } from '../../record/read'
import { addPlaceFinder, type KnownPlace, knownPlaces } from '../../record/site'
import { isOwnListener, wrapNextEvent } from '../../runtime/events'
import { IS_NODE } from '../../runtime/node'
import { extractFrames } from '../../traceback/extract'
import { isError } from '../../traceback/is-error'
import { type Preamble, parsePreamble, attachPreamble } from '../../traceback/parse/preamble'
import { printable } from '../../traceback/render/printable'
import { handlerFor } from '../handlers'
import { type Crash, exitAfterCrash } from './crash'
import type { ExceptionOptions } from './options'

const EMITTED = "\nEmitted 'error' event"

/** For an 'error' event without a listener, Node keeps the calls that emitted it. */
export function placeOfErrorEvent(thrown: unknown): KnownPlace | undefined {
  try {
    const text = stackEnhancerOf(thrown)?.call(thrown) ?? ''
    const start = text.indexOf('\n', text.lastIndexOf(EMITTED) + 1)
    return text.includes(EMITTED) ? { kind: 'thrown', calls: text.slice(start) } : undefined
  } catch {
    return undefined
  }
}

/** The function that Node puts on such an error, which gives its stack with those calls added. */
function stackEnhancerOf(thrown: unknown): (() => string) | undefined {
  if (!isError(thrown)) return undefined
  const key = Object.getOwnPropertySymbols(thrown).find(
    ({ description }) => description === 'kEnhanceStackBeforeInspector',
  )
  return key && (Reflect.get(thrown, key) as () => string)
}

/**
 * Puts off the record of an error until Node has found the line of its `throw`. That is possible
 * only where nothing but the exit follows the record. If this returns true, it calls `log` later and
 * ends the process.
 */
export function deferLogUntilThrowLine(
  error: unknown,
  options: ExceptionOptions,
  log: () => Crash | undefined,
): boolean {
  if (!isError(error) || !needsThrowLine(error, options)) return false
  const willExitAtOnce =
    options.exit !== false &&
    options.scope === undefined &&
    options.ignore === undefined &&
    !ending.needsDraining &&
    process.listeners('uncaughtExceptionMonitor').every(isOwnListener) &&
    // Whether a stream of the user's needs the event loop shows only once it has the record.
    !loggerOrDefault(options.logger)[CORE].output.sinks.some((sink) => sink instanceof CustomSink)
  if (!willExitAtOnce || ending.phase !== 'running') return false

  // The `exit` listeners must not run before the record is written.
  const allowExitEvent = suppressExitEvent()
  const endNow = interceptReport(error, (place) => {
    allowExitEvent()
    const known = place && ({ kind: 'thrown', calls: callsAt(place) } as const)
    const removeFinder = addPlaceFinder((thrown) => (thrown === error ? known : undefined))
    const crash = log()
    removeFinder()
    if (crash) ending.exit(crash.cause, typeof crash.code === 'number' ? crash.code : 1)
  })
  // There is a next tick only if other code, and not Node, has emitted the monitor's event.
  nextTick(endNow)
  return true
}

/**
 * For a crash that has been logged without a place: flushes, and lets Node find the line as it
 * exits. Returns false, and leaves the exit to the caller, where that cannot be done.
 */
export function letNodePrintThrowLine(thrown: unknown, crash: Crash): boolean {
  const { cause, code, exception, logger, options } = crash
  if (typeof code !== 'number' || !needsThrowLine(thrown, options)) return false
  // Node would print a string as it is, so one that had a secret masked is never left to Node.
  if (!isObjectOrFunction(thrown) && exception().message !== messageOf(thrown)) return false
  if (ending.phase !== 'stopping') return false
  runHooksUntilAsync(cause.onHookFailure)
  if (ending.needsDraining) return false

  function end(place?: Preamble): void {
    if (place && isInApp(callsAt(place))) {
      const source = logger[POLICY].masker.maskText(place.source, 'code')
      writeToStderr(`${printable(place.location)}\n${printable(source)}\n`)
    }
    ending.exit(cause, code as number)
  }

  ending.finishSync(cause)
  wrapNextEvent('exit', (callListeners) => {
    // Node has just set the code to 1.
    process.exitCode = code
    try {
      return callListeners(code)
    } finally {
      if (isObjectOrFunction(thrown)) interceptReport(thrown, end)
    }
  })
  // There is a next tick only if a later monitor has added a listener.
  nextTick(exitAfterCrash, crash)
  return true
}

/** Whether no frame of the application is known for the value, and Node's own report may give one. */
function needsThrowLine(thrown: unknown, { handlers }: ExceptionOptions): boolean {
  return (
    isMainThread &&
    IS_NODE &&
    process.listenerCount('uncaughtException') === 0 &&
    !process.hasUncaughtExceptionCaptureCallback() &&
    !isInExitListener() &&
    (!isObjectOrFunction(thrown) || (canInterceptReport(thrown) && !isInApp(thrown))) &&
    !stackEnhancerOf(thrown) &&
    !handlerFor(thrown, handlers) &&
    !knownPlaces(thrown).some(({ calls }) => isInApp(calls))
  )
}

const callsAt = ({ location, column }: Preamble): string =>
  `\n    at ${location}${column === undefined ? '' : `:${column}`}`

const isInApp = (errorOrCalls: unknown): boolean =>
  extractFrames(errorOrCalls, { source: false, sourceMaps: true }).some(({ inApp }) => inApp)

function canInterceptReport(thrown: object): boolean {
  if (types.isProxy(thrown) || !Object.isExtensible(thrown)) return false
  return Object.getOwnPropertyDescriptor(thrown, 'stack')?.configurable !== false
}

/**
 * Calls `end`, which must end the process, before Node prints `thrown`. For an Error, `end` gets
 * the place of the `throw`. For any other object, Node has printed the place by then. Returns a
 * function that calls `end` at once.
 */
function interceptReport(thrown: object, end: (place?: Preamble) => void): () => void {
  const before = Object.getOwnPropertyDescriptor(thrown, 'stack')
  const stack = types.isNativeError(thrown) ? tryGet(thrown, 'stack') : undefined
  const setStack = (value: string): boolean =>
    Reflect.defineProperty(thrown, 'stack', { value, writable: true })

  function intercept(): void {
    if (typeof stack !== 'string') {
      if (before) Reflect.defineProperty(thrown, 'stack', before)
      else Reflect.deleteProperty(thrown, 'stack')
      return end()
    }
    setStack('')
    attachPreamble(thrown as Error)
    const place = parsePreamble(String(tryGet(thrown, 'stack')))
    setStack(stack)
    end(place)
  }

  Reflect.defineProperty(thrown, 'stack', { get: intercept, configurable: true })
  return intercept
}
