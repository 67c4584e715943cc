// The path of a log call, from top to bottom: the method, logCall(), writeRecord(), output.write().
// On the way, arguments.ts turns the arguments into fields and a message, and line.ts makes the JSON.
import { callerPlace, type LoggedPlace, swapLoggedPlace } from '../record/site'
import { withoutOwnFrames } from '../runtime/own-files'
import { ReadCache, swapReadCache, withReadCache } from '../runtime/read-cache'
import { callerOf } from '../traceback/extract'
import { exceptionArguments, parseArguments, type ParsedCall } from './arguments'
import { withOwnFields } from './child'
import {
  AS_JSON,
  CORE,
  type InternalLogger,
  isEnabled,
  isLastwordLogger,
  LEVEL_VALUE,
  levelOfTransports,
  type Method,
  MIXIN,
  NO_MESSAGE,
  STREAM,
  TIME,
  WRITE,
} from './internals'
import { asJson, encodeBreadcrumb } from './line'

/** Getters, serializers and transports may log too. Calls nested this deep are taken for a loop. */
const MAX_DEPTH = 4

/** What differs from one log method to another. */
export interface CallOptions {
  level: number
  /** Takes the parsed call: writeRecord(), or addBreadcrumb() for a level that is not enabled. */
  write: (logger: InternalLogger, call: ParsedCall, level: number) => void
  /** Whether the first argument is a thrown value, as for exception(). */
  isException: boolean
  /** The function that the user called, for the `caller` option. */
  method?: (...args: never[]) => unknown
  /** Gives the `site` of an error whose stack has no frame of the application. */
  place: LoggedPlace
}

/** The number of log calls that are in progress. */
let depth = 0
let isLoopReported = false
let deferredWork: (() => void) | undefined

const noop: Method = () => {}

/** Makes a method such as info() or exception(). It is made again whenever a level changes. */
export function createLogMethod(
  owner: InternalLogger,
  level: number,
  isException: boolean,
): Method {
  const write = isEnabled(owner, level) ? writeRecord : owner[CORE].breadcrumbs && addBreadcrumb
  if (!write || owner[LEVEL_VALUE] === Infinity) return noop
  const options = { level, write, isException, method: log, place: callerPlace(log) }
  function log(this: unknown, ...args: unknown[]): void {
    // A method that was passed as a callback has no logger as `this`.
    logCall(isLastwordLogger(this) ? this : owner, options, args)
  }
  return log
}

/** Runs the `logMethod` hook, parses the arguments, and hands them to `write`. It never throws. */
export function logCall(
  logger: InternalLogger,
  { level, write, isException, method, place }: CallOptions,
  given: unknown[],
): void {
  if (depth >= MAX_DEPTH) return reportLoop(logger)
  depth++
  const outerPlace = swapLoggedPlace(place)
  const outerReads = swapReadCache(new ReadCache())
  try {
    const { logMethodHook, caller } = logger[CORE]
    const args = isException ? exceptionArguments(logger, given) : given
    const callerFields = caller && method ? { caller: callerOf(method) } : undefined
    if (logMethodHook) {
      // As in pino, the method is called LOG, and the hook may apply it to another logger.
      const LOG: Method = function (...changed) {
        const target = withCaller(isLastwordLogger(this) ? this : logger, callerFields)
        withReadCache(() => write(target, parseArguments(target, changed), level))
      }
      logMethodHook.call(logger, args, LOG, level)
    } else {
      const target = withCaller(logger, callerFields)
      write(target, parseArguments(target, args), level)
    }
  } catch (error) {
    logger[CORE].output.notify(error, 'logger')
  } finally {
    swapReadCache(outerReads)
    swapLoggedPlace(outerPlace)
    leaveLogCall()
  }
}

const withCaller = (logger: InternalLogger, fields: object | undefined): InternalLogger =>
  fields ? withOwnFields(logger, fields) : logger

/** Makes the line of JSON and gives it to the transports. It takes the steps of pino's write(). */
export function writeRecord(logger: InternalLogger, call: ParsedCall, level: number): void {
  // Only a transport with a lower level takes this record, so the others may need it as a breadcrumb.
  if (level < logger[LEVEL_VALUE]) addBreadcrumb(logger, call, level)
  const { output, stream, mergeMixin, streamWriteHook } = logger[CORE]
  const { message } = call
  // Instrumentation may set a stream, a mixin or a line builder at any time, so each call checks.
  // Only a replaced stream sends the record through pino's own write().
  if (logger[STREAM] !== stream)
    return logger[WRITE](call.fields, message === undefined ? NO_MESSAGE : message, level)
  const time = logger[TIME]()
  let fields = call.fields ?? {}
  if (logger[MIXIN]) fields = mergeMixin(fields, logger[MIXIN](fields, level, logger))
  let line =
    logger[AS_JSON] === asJson
      ? asJson.call(logger, fields, message, level, time)
      : wrappedAsJson(logger, fields, message, level, time)
  if (streamWriteHook) line = streamWriteHook(line)
  if (output.settings.lastCall) output.settings.lastCall = { line, logger, fields, message, time }
  output.write(line, level, levelOfTransports(logger))
}

/** Hides lastword's frames from a wrapper of asJson(). pino-caller would name one as the caller. */
function wrappedAsJson(logger: InternalLogger, ...args: Parameters<typeof asJson>): string {
  return withoutOwnFrames(() => logger[AS_JSON](...args))
}

/** Keeps a record for the next error, if the logger has breadcrumbs. */
export function addBreadcrumb(logger: InternalLogger, call: ParsedCall, level: number): void {
  logger[CORE].breadcrumbs?.add(encodeBreadcrumb(logger, call.fields ?? {}, call.message, level))
}

function reportLoop(logger: InternalLogger): void {
  if (isLoopReported) return
  isLoopReported = true
  logger[CORE].output.notify(
    new Error('a log call led to itself, and the innermost records were dropped'),
    'logger',
  )
}

function leaveLogCall(): void {
  if (--depth > 0) return
  isLoopReported = false
  const work = deferredWork
  if (!work) return
  deferredWork = undefined
  work()
}

export const isLogging = (): boolean => depth > 0

/** Runs `work` now, or after the log call in progress. It is for code that interrupts the thread. */
export function afterLogging(work: () => void): void {
  if (depth === 0) work()
  else deferredWork = work
}

/** Counts `work` as a log call. It is for a line that is written after its own call has returned. */
export function whileLogging(work: () => void): void {
  depth++
  try {
    work()
  } finally {
    leaveLogCall()
  }
}
