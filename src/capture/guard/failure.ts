import { types } from 'node:util'
import { contextOfThrow, forgetThrow, runInContext } from '../../logger/context'
import { loggerOrDefault, logReport } from '../../logger/report'
import type { Level } from '../../output/levels'
import { callerPlace } from '../../record/site'
import { functionPlace } from '../function-place'
import { handlerFor, isOfClass } from '../handlers'
import { markAsLogged, wasLoggedInContext } from '../logged-errors'
import type { GuardOptions } from './types'

/** One call of a guarded function. */
export interface GuardedCall {
  fn: object
  name: string
  options: GuardOptions
  /** The moment() at which it began. */
  start: number
}

/** Logs the failure and cleans up. Returns what the call gives in its place, or throws. */
export function fail(call: GuardedCall, error: unknown): unknown {
  const { recover } = begin(call, error)
  return recover()
}

/** The same for a call that can wait for its cleanup. */
export async function failAsync(call: GuardedCall, error: unknown): Promise<unknown> {
  const { cleaned, recover } = begin(call, error)
  await cleaned
  return recover()
}

function begin(call: GuardedCall, error: unknown): { cleaned: unknown; recover: () => unknown } {
  const { name, options } = call
  const { only, handlers, fallback, cleanup, message = `${name} failed`, level = 'error' } = options
  const handler = handlerFor(error, handlers)
  if (!handler && only && ![only].flat().some((errorClass) => isOfClass(error, errorClass)))
    throw error
  log(call, error, handler?.level ?? level, message)

  const cleaned =
    cleanup &&
    watch(
      () => cleanup(error),
      (failure) => log(call, failure, 'error', `The cleanup of ${name} failed`),
    )
  const rethrow = (failure: unknown): never => {
    log(call, failure, 'error', `The ${handler ? 'handler' : 'fallback'} of ${name} failed`)
    throw failure
  }
  const recover = (): unknown => {
    if (!handler && !('fallback' in options)) throw error
    let result: unknown = fallback
    if (handler) result = watch(() => handler.handle(error as never), rethrow)
    else if (typeof fallback === 'function')
      result = watch(() => (fallback as (error: unknown) => unknown)(error), rethrow)
    forgetThrow(error)
    return result
  }
  return { cleaned, recover }
}

function watch(work: () => unknown, onFailure: (failure: unknown) => unknown): unknown {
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
): void {
  if (wasLoggedInContext(error, start)) return
  runInContext(contextOfThrow(error, start), () => {
    const fields = { function: name }
    // A library's function has no place in the application, but whoever called or awaits it has.
    const place = (): string => functionPlace(fn) || callerPlace(begin)()
    const details = { level, origin: 'guard', message, error, fields, place } as const
    // An error that the level has held back is still for the next guard or handler to log.
    if (logReport(loggerOrDefault(options.logger), details)) markAsLogged(error)
  })
}
