// A crash tells no less than plain Node, which prints the line of a `throw` that nothing caught.
import { isMainThread } from 'node:worker_threads'
import { ending } from '../../lifecycle/ending'
import { runHooksUntilAsync } from '../../lifecycle/hooks'
import { CORE, POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import { CustomSink } from '../../output/custom-sink'
import { nextTick } from '../../output/clock'
import { writeToStderr } from '../../output/standard-streams'
import { isObjectOrFunction, messageOf } from '../../record/read'
import { addPlaceFinder, type KnownPlace, knownPlaces } from '../../record/site'
import { wrapNextEvent } from '../../runtime/events'
import { IS_NODE } from '../../runtime/node'
import { isOwnListener } from '../../runtime/events'
import { extractFrames } from '../../traceback/extract'
import { isError } from '../../traceback/is-error'
import type { Preamble } from '../../traceback/parse/preamble'
import { printable } from '../../traceback/render/printable'
import { handlerFor } from '../handlers'
import type { Crash } from './crash'
import { exitAfter } from './exit'
import { canInterceptReport, interceptReport } from './node-report'
import type { ExceptionOptions } from './options'

const EMITTED = "\nEmitted 'error' event"

const internals = process as { _exiting?: boolean }

/** For an 'error' event without a listener, Node keeps the calls that emitted it. */
export function emittedAt(thrown: unknown): KnownPlace | undefined {
  try {
    const text = emitterOf(thrown)?.call(thrown) ?? ''
    const start = text.indexOf('\n', text.lastIndexOf(EMITTED) + 1)
    return text.includes(EMITTED) ? { kind: 'thrown', calls: text.slice(start) } : undefined
  } catch {
    return undefined
  }
}

function emitterOf(thrown: unknown): (() => string) | undefined {
  if (!isError(thrown)) return undefined
  const key = Object.getOwnPropertySymbols(thrown).find(
    ({ description }) => description === 'kEnhanceStackBeforeInspector',
  )
  return key && (Reflect.get(thrown, key) as () => string)
}

/**
 * Where nothing but the exit follows an error's record, the record can wait for Node to find the
 * place. Says whether it does: `log` is then called later, and the process ends.
 */
export function logOnceNodeKnows(
  error: unknown,
  options: ExceptionOptions,
  log: () => Crash | undefined,
): boolean {
  if (!isError(error) || !nodeKnowsMore(error, options)) return false
  const isCertain =
    options.exit !== false &&
    options.scope === undefined &&
    options.ignore === undefined &&
    !ending.needsDraining &&
    process.listeners('uncaughtExceptionMonitor').every(isOwnListener) &&
    // Whether a stream of the user's needs the event loop shows only once it has the record.
    !loggerOrDefault(options.logger)[CORE].output.sinks.some((sink) => sink instanceof CustomSink)
  if (!isCertain || ending.phase !== 'running') return false

  // This keeps Node from running the `exit` listeners before the record is written.
  internals._exiting = true
  const endNow = interceptReport(error, (place) => {
    internals._exiting = false
    const known = place && ({ kind: 'thrown', calls: callsAt(place) } as const)
    const removeFinder = addPlaceFinder((thrown) => (thrown === error ? known : undefined))
    const crash = log()
    removeFinder()
    if (crash) ending.exit(crash.cause, typeof crash.code === 'number' ? crash.code : 1)
  })
  // There is a next tick only if it was not Node that announced the error.
  nextTick(endNow)
  return true
}

/** For a crash that is logged without a place: flushes, and lets Node print one as it exits. */
export function leaveExitToNode(thrown: unknown, crash: Crash): boolean {
  const { cause, code, exception, logger, options } = crash
  if (typeof code !== 'number' || !nodeKnowsMore(thrown, options)) return false
  // Nothing can keep Node from printing a string, so one that had a secret in it stays ours.
  if (!isObjectOrFunction(thrown) && exception.message !== messageOf(thrown)) return false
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

  ending.finish(cause)
  wrapNextEvent('exit', (callListeners) => {
    // Node has set 1.
    process.exitCode = code
    try {
      return callListeners(code)
    } finally {
      if (isObjectOrFunction(thrown)) interceptReport(thrown, end)
    }
  })
  // There is a next tick only if a later monitor has added a listener.
  nextTick(exitAfter, crash)
  return true
}

/** Whether the value has no place, and Node may print one if it is left to end the process. */
function nodeKnowsMore(thrown: unknown, { handlers }: ExceptionOptions): boolean {
  return (
    isMainThread &&
    IS_NODE &&
    process.listenerCount('uncaughtException') === 0 &&
    !process.hasUncaughtExceptionCaptureCallback() &&
    internals._exiting !== true &&
    (!isObjectOrFunction(thrown) || (canInterceptReport(thrown) && !isInApp(thrown))) &&
    !emitterOf(thrown) &&
    !handlerFor(thrown, handlers) &&
    !knownPlaces(thrown).some(({ calls }) => isInApp(calls))
  )
}

const callsAt = ({ location, column }: Preamble): string =>
  `\n    at ${location}${column === undefined ? '' : `:${column}`}`

const isInApp = (errorOrCalls: unknown): boolean =>
  extractFrames(errorOrCalls, { source: false, sourceMaps: true }).some(({ inApp }) => inApp)
