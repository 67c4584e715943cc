import { types } from 'node:util'
import { contextOfThrow, forgetThrow, runInContext } from '../../logger/context'
import { holdReport } from '../../logger/held-reports'
import { isReported, loggerOrDefault, logReport } from '../../logger/report'
import type { Level } from '../../output/levels'
import { callerPlace } from '../../record/site'
import type { Fields } from '../../record/types'
import { functionPlace } from '../function-place'
import { type Handler, handlerFor, isOfClass } from '../handlers'
import { markAsLogged, wasLoggedInContext } from '../logged-errors'
import type { GuardOptions } from './types'

/** One call of a guarded function. */
export interface GuardedCall {
  fn: object
  name: string
  options: GuardOptions
  /** The sequenceNumber() at which the call began. */
  start: number
}

/** Logs the failure and cleans up. Returns what the call gives in its place, or throws. */
export function handleFailure(call: GuardedCall, error: unknown): unknown {
  const handler = handlerFor(error, call.options.handlers)
  logAndCleanUp(call, error, handler)
  return recover(call, error, handler)
}

/** Does what handleFailure() does, for a call that can await its cleanup. */
export async function handleAsyncFailure(call: GuardedCall, error: unknown): Promise<unknown> {
  const handler = handlerFor(error, call.options.handlers)
  await logAndCleanUp(call, error, handler)
  return recover(call, error, handler)
}

/** Returns the result of `cleanup`. An error that `only` leaves out is rethrown untouched. */
function logAndCleanUp(call: GuardedCall, error: unknown, handler: Handler | undefined): unknown {
  const { only, cleanup, message = `${call.name} failed`, level = 'error' } = call.options
  if (!handler && only && ![only].flat().some((errorClass) => isOfClass(error, errorClass)))
    throw error
  const isRethrown = !handler && !('fallback' in call.options)
  log(call, error, handler?.level ?? level, message, isRethrown)
  if (!cleanup) return undefined
  return catchSyncOrAsync(
    () => cleanup(error),
    (failure) => log(call, failure, 'error', `The cleanup of ${call.name} failed`),
  )
}

/** Gives the result of the handler or the fallback. Without either, it rethrows the error. */
function recover(call: GuardedCall, error: unknown, handler: Handler | undefined): unknown {
  if (!handler && !('fallback' in call.options)) throw error
  const { fallback } = call.options
  const rethrow = (failure: unknown): never => {
    log(call, failure, 'error', `The ${handler ? 'handler' : 'fallback'} of ${call.name} failed`)
    throw failure
  }
  let result: unknown = fallback
  if (handler) result = catchSyncOrAsync(() => handler.handle(error as never), rethrow)
  else if (typeof fallback === 'function')
    result = catchSyncOrAsync(() => (fallback as (error: unknown) => unknown)(error), rethrow)
  forgetThrow(error)
  return result
}

function catchSyncOrAsync(work: () => unknown, onFailure: (failure: unknown) => unknown): unknown {
  try {
    const result = work()
    return types.isPromise(result) ? result.catch(onFailure) : result
  } catch (failure) {
    return onFailure(failure)
  }
}

function log(
  { fn, name, options, start }: GuardedCall,
  error: unknown,
  level: Level,
  message: string,
  isRethrown = false,
): void {
  if (wasLoggedInContext(error, start)) return
  const context = contextOfThrow(error, start)
  const logger = loggerOrDefault(options.logger)
  const mayHold = isRethrown && context?.request?.awaitsRecord && isReported(logger, level)
  // A record that is held is written from another stack.
  const caller = mayHold ? callerPlace(logAndCleanUp)() : undefined
  // A library's function has no place in the application, but whoever called or awaits it has.
  const place = (): string => functionPlace(fn) || (caller ?? callerPlace(logAndCleanUp)())
  const write = (more?: Fields): boolean => {
    const fields = { function: name, ...more }
    return runInContext(context, () =>
      logReport(logger, { level, origin: 'guard', message, error, fields, place }),
    )
  }
  // An error that the level has held back is still for the next guard or handler to log.
  if ((mayHold && holdReport(context, error, write)) || write())
    runInContext(context, () => markAsLogged(error))
}
