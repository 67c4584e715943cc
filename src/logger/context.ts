import type { AsyncLocalStorage } from 'node:async_hooks'
import { checkValue, func, object } from '../options/check'
import { isObjectOrFunction, mergeFields } from '../record/read'
import type { Fields } from '../record/types'
import { newAsyncStorage } from '../runtime/async-storage'
import { sequenceNumber, nextSequenceNumber } from './sequence'
import { isWithin, nestIn, type Nesting } from './nesting'
import { currentTurn, isOver, type Turn } from './turn'

export interface Context extends Nesting {
  readonly fields: Fields
}

/** The latest time that an error was thrown out of a context. */
interface Throw {
  context: Context
  moment: number
  turn: Turn
}

let storage: AsyncLocalStorage<Context | undefined> | undefined

/** A throw leaves its context on the way up, before anything can log it. */
const throws = new WeakMap<object, Throw>()

export const currentContext = (): Context | undefined => storage?.getStore()

/** Adds `fields` to every record that is made inside `fn`, across awaits, timers and callbacks. */
export function withContext<Result>(fields: object, fn: () => Result): Result {
  checkValue('withContext', 'fields', fields, object)
  checkValue('withContext', 'fn', fn, func)
  const outer = currentContext()
  return runInContext({ fields: mergeFields(outer?.fields ?? {}, fields), ...nestIn(outer) }, fn)
}

/** A context that starts a scope of its own, as a request does. */
export function newScope(fields: Fields): Context {
  return { fields: mergeFields(currentContext()?.fields ?? {}, fields), ...nestIn(undefined) }
}

export function runInContext<Result>(context: Context | undefined, fn: () => Result): Result {
  if (context === currentContext()) return fn()
  storage ??= newAsyncStorage()
  const start = sequenceNumber()
  try {
    return storage.run(context, fn)
  } catch (error) {
    // The innermost context of this throw stays; that of an earlier throw of the same error goes.
    if (context && isObjectOrFunction(error) && (throws.get(error)?.moment ?? 0) <= start)
      throws.set(error, { context, moment: nextSequenceNumber(), turn: currentTurn() })
    throw error
  }
}

/**
 * The context that `error` was thrown in, as far as is known. One object can be thrown many times,
 * so a throw counts only if it came from within the current context, and after `start`: the moment()
 * at which the failed call began. A crash has no start, and counts a throw of the present turn.
 */
export function contextOfThrow(error: unknown, start?: number): Context | undefined {
  const current = currentContext()
  const known = isObjectOrFunction(error) ? throws.get(error) : undefined
  if (!known) return current
  const isEarlier = start === undefined ? isOver(known.turn) : known.moment <= start
  if (isEarlier) forgetThrow(error)
  return !isEarlier && isWithin(known.context, current) ? known.context : current
}

/** For an error whose way up has ended. */
export function forgetThrow(error: unknown): void {
  if (isObjectOrFunction(error)) throws.delete(error)
}
