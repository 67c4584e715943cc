import type { AsyncLocalStorage } from 'node:async_hooks'
import { checkValue, func, object } from '../options/check'
import { isObjectOrFunction, mergeFields } from '../record/read'
import type { Fields } from '../record/types'
import { newAsyncStorage } from '../runtime/async-storage'
import { setImmediate, setTimeout } from '../output/clock'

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

// A counter that puts calls, throws and records in order, which no clock is fine enough to do.
let counter = 0

/** A mark to take when a call or a request begins. Whatever happens later has a greater one. */
export const sequenceNumber = (): number => counter

/** The mark for something that happens now. */
export const nextSequenceNumber = (): number => ++counter

/** Where a context stands among the others. It refers to none of them, and to no fields. */
export interface Nesting {
  /** The same object for a context and all that nest in it: one request, or one job. */
  readonly scope: object
  /** The moments at which the nearest contexts around it began, and last its own. */
  readonly path: readonly number[]
}

/** A job that schedules its successor from inside its own context nests without end. */
const LONGEST_PATH = 32

/** The place of a new context inside `outer`. Without one, it starts a scope. */
export function nestIn(outer: Nesting | undefined): Nesting {
  if (!outer) return { scope: {}, path: [nextSequenceNumber()] }
  return { scope: outer.scope, path: [...outer.path.slice(1 - LONGEST_PATH), nextSequenceNumber()] }
}

/** Whether `inner` is `outer` or nests in it. Everything is within no context at all. */
export function isWithin(inner: Nesting | undefined, outer: Nesting | undefined): boolean {
  if (!outer) return true
  if (inner?.scope !== outer.scope) return false
  const began = outer.path.at(-1)!
  // One that is older than the whole path is taken to have been cut from it.
  return inner.path.includes(began) || began < inner.path[0]!
}

/** The callback that the event loop is running, with the promise jobs that follow from it. */
export interface Turn {
  readonly asyncId: number
  readonly loop: { movedOn: boolean }
}

const asyncHooks = (): typeof import('node:async_hooks') =>
  require('node:async_hooks') as typeof import('node:async_hooks')

let latest: Turn['loop'] = { movedOn: true }

export function currentTurn(): Turn {
  if (latest.movedOn) {
    const loop = { movedOn: false }
    latest = loop
    const moveOn = (): void => void (loop.movedOn = true)
    // Either kind can come first. Each runs before those of its kind that the program sets from now on.
    setImmediate(moveOn).unref()
    setTimeout(moveOn).unref()
  }
  return { asyncId: asyncHooks().executionAsyncId(), loop: latest }
}

export function isOver({ asyncId, loop }: Turn): boolean {
  if (loop.movedOn) return true
  const { executionAsyncId, executionAsyncResource } = asyncHooks()
  const running = executionAsyncId()
  // A promise job has an id of its own or none, depending on the version of Node.
  return running !== asyncId && running !== 0 && !(executionAsyncResource() instanceof Promise)
}
