import { type LoggedPlace, swapLoggedPlace } from '../record/site'
import { ReadCache, swapReadCache } from '../runtime/read-cache'
import { callerOf } from '../traceback/extract'
import { type Call, exceptionArguments, readCall } from './arguments'
import { withOwnFields } from './child'
import {
  AS_JSON,
  CORE,
  type InternalLogger,
  LEVEL_VALUE,
  MIXIN,
  NO_MESSAGE,
  STREAM,
  TIME,
  WRITE,
} from './internals'
import { breadcrumb } from './line'

/** Getters, serializers and transports may log. Past this depth, they are logging in a circle. */
const MAX_NESTING = 4

/** What one log method does with its arguments. */
export interface Route {
  level: number
  deliver: (logger: InternalLogger, call: Call, level: number) => void
  /** Whether the first argument is a thrown value. */
  isException: boolean
  /** The function that the user called, for the `caller` option. */
  method?: (...args: never[]) => unknown
  /** The site of an error that has no other. */
  place: LoggedPlace
}

let nesting = 0
let circleReported = false
let deferred: (() => void) | undefined

export const isLogging = (): boolean => nesting > 0

/** For an interrupt that has to log: runs `work` now, or as soon as the present log call is over. */
export function afterLogging(work: () => void): void {
  if (nesting === 0) work()
  else deferred = work
}

function leaveLogCall(): void {
  if (--nesting > 0) return
  circleReported = false
  const work = deferred
  if (!work) return
  deferred = undefined
  work()
}

/** For a line that is handed to the transports after its log call has returned. */
export function whileLogging(work: () => void): void {
  nesting++
  try {
    work()
  } finally {
    leaveLogCall()
  }
}

/** Takes a log call from its arguments to the transports. Never throws. */
export function dispatch(
  logger: InternalLogger,
  { level, deliver, isException, method, place }: Route,
  given: unknown[],
): void {
  if (nesting >= MAX_NESTING) return reportCircle(logger)
  nesting++
  const outerPlace = swapLoggedPlace(place)
  const outerReads = swapReadCache(new ReadCache())
  try {
    const { logMethod, caller } = logger[CORE]
    const args = isException ? exceptionArguments(logger, given) : given
    const target = caller && method ? withOwnFields(logger, { caller: callerOf(method) }) : logger
    if (!logMethod) deliver(target, readCall(target, args), level)
    else
      logMethod.call(
        logger,
        args,
        (...changed) => deliver(target, readCall(target, changed), level),
        level,
      )
  } catch (error) {
    logger[CORE].output.notify(error, 'logger')
  } finally {
    swapLoggedPlace(outerPlace)
    swapReadCache(outerReads)
    leaveLogCall()
  }
}

export function write(logger: InternalLogger, call: Call, level: number): void {
  if (level < logger[LEVEL_VALUE]) remember(logger, call, level)
  const message = call.message === undefined ? NO_MESSAGE : call.message
  const { output, bareStream } = logger[CORE]
  // pino's step adds only mixins and hooks. Instrumentation may set either, or its own stream, later.
  if (logger[MIXIN] || logger[STREAM] !== bareStream)
    return logger[WRITE](call.fields, message, level)
  const line = logger[AS_JSON](call.fields ?? {}, message, level, logger[TIME]())
  output.write(line, level, logger[LEVEL_VALUE])
}

export function remember(logger: InternalLogger, { fields, message }: Call, level: number): void {
  logger[CORE].breadcrumbs?.add(breadcrumb(logger, fields ?? {}, message, level))
}

function reportCircle(logger: InternalLogger): void {
  if (circleReported) return
  circleReported = true
  logger[CORE].output.notify(
    new Error('a log call led to itself, and the innermost records were dropped'),
    'logger',
  )
}
