// The contexts of withContext() and of requests, and which of them an error was thrown in.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { types } from 'node:util'
import { checkValue, func, object } from '../options/check'
import { setImmediate, setTimeout } from '../output/clock'
import { isObjectOrFunction, mergeFields, setField } from '../record/read'
import type { Fields } from '../record/types'
import { newAsyncStorage } from '../runtime/async-storage'

/** Where a context is among the others. It refers to no context, so keeping it keeps no fields alive. */
export interface Nesting {
  /** The same object for a context and all that nest in it: one request, or one job. */
  readonly scope: { additions: number }
  /** The sequence numbers at which the enclosing contexts began, and last that of this one. */
  readonly path: readonly number[]
}

export interface Context extends Nesting {
  /** The own fields of each enclosing context, and last those of this one. addContext() changes them. */
  readonly layers: readonly Fields[]
  readonly request: ContextRequest | undefined
  /** The layers in one object, and the scope's count of additions when that was made. */
  merged?: { fields: Fields; additions: number }
}

/** What a context knows of its request. A pooled socket may keep it long after, so it is small. */
export interface ContextRequest {
  readonly method: string | undefined
  readonly url: string | undefined
  /** The fields of the context that the server runs in. */
  readonly inherited: Fields
  /** Whether the whole response has been sent. */
  isAnswered?: boolean
  /** Whether `access: true` is on, and the request has no record yet. */
  awaitsRecord?: boolean
  /** The latest promises that withContext() has returned as they were, oldest first. */
  promises?: { promise: Promise<unknown>; context: Context }[]
}

/** A job that schedules its successor from inside its own context nests without end. */
const MAX_PATH_LENGTH = 32

const PROMISES_KEPT = 128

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
  const context = createContext(fields, currentContext())
  const { request } = context
  if (!request || request.isAnswered) return runInContext(context, fn)

  // The request's error handler runs outside this context, and has to find it for a rejection too.
  const start = sequenceNumber()
  return runInContext(context, () => {
    const result = fn()
    if (!types.isPromise(result)) return result
    if (types.isAsyncFunction(fn)) {
      return result.catch((error: unknown) => {
        noteThrow(error, context, start)
        throw error
      }) as Result
    }
    // Others may hold this promise, so a catch() would hide an unhandled rejection or make one.
    if ((request.promises ??= []).push({ promise: result, context }) > PROMISES_KEPT)
      request.promises.shift()
    return result
  })
}

let hasWarned = false

/**
 * Adds `fields` to every later record of the current request, with its error and its access record.
 * Outside a request it adds to the innermost withContext(). Outside both it warns, and adds nothing.
 *
 * @example
 * withContext({ jobId: 42 }, () => {
 *   addContext({ userId: 7 })
 *   log.info('working') // has jobId and userId
 * })
 */
export function addContext(fields: object): void {
  checkValue('addContext', 'fields', fields, object)
  const context = currentContext()
  // What runs on in an answered request may be a pool or a timer that now works for another one.
  if (!context || (context.request?.isAnswered && context.layers.length === 1)) {
    if (hasWarned) return
    hasWarned = true
    const message = 'addContext() added nothing: no request or withContext() is under way here.'
    return process.emitWarning(message, { code: 'LASTWORD_NO_CONTEXT', ctor: addContext })
  }
  const { layers, request, scope } = context
  const added = mergeFields(fields)
  // Outside a request, the enclosing context may be shared by jobs that have nothing in common.
  for (const layer of request && !request.isAnswered ? layers : layers.slice(-1))
    for (const key in added) setField(layer, key, added[key])
  scope.additions++
}

/** The fields of a context as they are now. An inner context's win over an outer one's. */
export function fieldsOfContext(context: Context): Fields {
  const { layers, scope } = context
  if (layers.length === 1) return layers[0]!
  if (context.merged?.additions !== scope.additions)
    context.merged = { fields: mergeFields(...layers), additions: scope.additions }
  return context.merged.fields
}

/** Makes a context that nests in `outer`. Without one, it starts a new scope. */
function createContext(fields: object, outer: Context | undefined): Context {
  const layers = [...(outer?.layers ?? []), mergeFields(fields)]
  if (layers.length > MAX_PATH_LENGTH) layers.splice(1, 2, mergeFields(...layers.slice(1, 3)))
  return {
    layers,
    request: outer?.request,
    scope: outer?.scope ?? { additions: 0 },
    path: [...(outer?.path.slice(1 - MAX_PATH_LENGTH) ?? []), nextSequenceNumber()],
  }
}

/** Starts the scope of a request. It inherits the server's fields, and never another request's. */
export function createRequestContext(
  fields: object,
  { method, url }: { method?: string; url?: string },
): Context {
  const outer = currentContext()
  const inherited = outer ? (outer.request?.inherited ?? fieldsOfContext(outer)) : {}
  return {
    layers: [mergeFields(inherited, fields)],
    request: { method, url, inherited },
    scope: { additions: 0 },
    path: [nextSequenceNumber()],
  }
}

/** The fields for a record. A request's own logger has that request's, wherever it is called. */
export function contextFields(own: Context | undefined): Fields | undefined {
  const current = currentContext()
  if (!own || own.scope === current?.scope) return current && fieldsOfContext(current)
  if (!current || current.request) return fieldsOfContext(own)
  return mergeFields(fieldsOfContext(own), fieldsOfContext(current))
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
    if (context) noteThrow(error, context, start)
    throw error
  }
}

/** This keeps an inner context of the same throw, and replaces that of a throw before `start`. */
function noteThrow(error: unknown, context: Context, start: number): void {
  if (isObjectOrFunction(error) && (lastThrows.get(error)?.sequence ?? 0) <= start)
    lastThrows.set(error, { context, sequence: nextSequenceNumber(), turn: currentLoopTurn() })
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
