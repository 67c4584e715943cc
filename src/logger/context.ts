// The contexts of withContext(), and which of them an error was thrown in.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { checkValue, func, object } from '../options/check'
import { setImmediate, setTimeout } from '../output/clock'
import { isObjectOrFunction, mergeFields } from '../record/read'
import type { Fields } from '../record/types'
import { newAsyncStorage } from '../runtime/async-storage'

/** Where a context is among the others. It refers to no context, so keeping it keeps no fields alive. */
export interface Nesting {
  /** The same object for a context and all that nest in it: one request, or one job. */
  readonly scope: object
  /** The sequence numbers at which the enclosing contexts began, and last that of this one. */
  readonly path: readonly number[]
}

export interface Context extends Nesting {
  readonly fields: Fields
}

/** A job that schedules its successor from inside its own context nests without end. */
const MAX_PATH_LENGTH = 32

let storage: AsyncLocalStorage<Context | undefined> | undefined

/** This counter orders calls, throws and records, which no clock is fine enough to do. */
let sequence = 0

/** Take this when a call or a request begins. Whatever happens later has a greater number. */
export const sequenceNumber = (): number => sequence

/** Gives a number to something that happens now. */
export const nextSequenceNumber = (): number => ++sequence

export const currentContext = (): Context | undefined => storage?.getStore()

/**
 * Adds `fields` to every record that is made inside `fn`, across awaits, timers and callbacks.
 *
 * @example
 * await withContext({ jobId: 42 }, async () => {
 *   await Promise.resolve()
 *   log.info('working') // has jobId
 * })
 */
export function withContext<Result>(fields: object, fn: () => Result): Result {
  checkValue('withContext', 'fields', fields, object)
  checkValue('withContext', 'fn', fn, func)
  return runInContext(createContext(fields, currentContext()), fn)
}

/** Makes a context with the current fields and `fields`. Without `outer`, it starts a new scope. */
export function createContext(fields: object, outer?: Nesting): Context {
  return {
    fields: mergeFields(currentContext()?.fields ?? {}, fields),
    scope: outer?.scope ?? {},
    path: outer
      ? [...outer.path.slice(1 - MAX_PATH_LENGTH), nextSequenceNumber()]
      : [nextSequenceNumber()],
  }
}

/** Whether `inner` is `outer` or nests in it. Without an `outer`, that is always so. */
export function isWithin(inner: Nesting | undefined, outer: Nesting | undefined): boolean {
  if (!outer) return true
  if (inner?.scope !== outer.scope) return false
  const began = outer.path.at(-1)!
  // A context that is older than the whole path is assumed to have been cut from it.
  return inner.path.includes(began) || began < inner.path[0]!
}

/** The last time that each error left a context, which it does before any `catch` can log it. */
const lastThrows = new WeakMap<object, { context: Context; sequence: number; turn: LoopTurn }>()

/** Runs `fn` in `context`, and notes that context for an error that `fn` throws. */
export function runInContext<Result>(context: Context | undefined, fn: () => Result): Result {
  if (context === currentContext()) return fn()
  storage ??= newAsyncStorage()
  const start = sequenceNumber()
  try {
    return storage.run(context, fn)
  } catch (error) {
    // This keeps an inner context of the same throw, and replaces that of an earlier throw.
    if (context && isObjectOrFunction(error) && (lastThrows.get(error)?.sequence ?? 0) <= start)
      lastThrows.set(error, { context, sequence: nextSequenceNumber(), turn: currentLoopTurn() })
    throw error
  }
}

/**
 * Gives the context that `error` was thrown in, or else the current one. One object can be thrown
 * many times, so a throw counts only if it came from within the current context, and after `start`:
 * the sequenceNumber() at which the failed call began. A crash has no start, so there a throw counts
 * if it happened in this turn of the event loop.
 */
export function contextOfThrow(error: unknown, start?: number): Context | undefined {
  const current = currentContext()
  const last = isObjectOrFunction(error) ? lastThrows.get(error) : undefined
  if (!last) return current
  const isEarlier = start === undefined ? hasEnded(last.turn) : last.sequence <= start
  if (isEarlier) forgetThrow(error)
  return !isEarlier && isWithin(last.context, current) ? last.context : current
}

/** Forgets the context of an error that was handled and is not thrown on. */
export function forgetThrow(error: unknown): void {
  if (isObjectOrFunction(error)) lastThrows.delete(error)
}

/** One callback that the event loop runs, with the promise jobs that follow from it. */
interface LoopTurn {
  readonly asyncId: number
  readonly iteration: { ended: boolean }
}

const asyncHooks = (): typeof import('node:async_hooks') =>
  require('node:async_hooks') as typeof import('node:async_hooks')

let latestIteration = { ended: true }

function currentLoopTurn(): LoopTurn {
  if (latestIteration.ended) {
    const iteration = { ended: false }
    latestIteration = iteration
    const end = (): void => void (iteration.ended = true)
    // Either timer can fire first. Each runs before any of its kind that the program sets from now on.
    setImmediate(end).unref()
    setTimeout(end).unref()
  }
  return { asyncId: asyncHooks().executionAsyncId(), iteration: latestIteration }
}

function hasEnded({ asyncId, iteration }: LoopTurn): boolean {
  if (iteration.ended) return true
  const { executionAsyncId, executionAsyncResource } = asyncHooks()
  const running = executionAsyncId()
  // A promise job has an id of its own or none, depending on the version of Node.
  return running !== asyncId && running !== 0 && !(executionAsyncResource() instanceof Promise)
}
