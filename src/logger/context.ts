import type { AsyncLocalStorage } from 'node:async_hooks'
import { checkValue, func, object } from '../options/check'
import { isReference, merge } from '../record/read'
import type { Fields } from '../record/types'

export interface Context {
  readonly fields: Fields
  /** The same object for a context and all that nest in it: one request, or one job. */
  readonly scope: object
}

// Made on first use, because on Node 20 a storage that is in use slows every promise down.
let storage: AsyncLocalStorage<Context | undefined> | undefined

/** A throw leaves its context on the way up, before anything can log it. */
const thrownIn = new WeakMap<object, Context>()

export const currentContext = (): Context | undefined => storage?.getStore()

/** Adds `fields` to every record that is made inside `fn`, across awaits, timers and callbacks. */
export function withContext<Result>(fields: object, fn: () => Result): Result {
  checkValue('withContext', 'fields', fields, object)
  checkValue('withContext', 'fn', fn, func)
  const outer = currentContext()
  return runIn({ fields: merge(outer?.fields ?? {}, fields), scope: outer?.scope ?? {} }, fn)
}

/** A context that starts a scope of its own, as a request does. */
export function newScope(fields: Fields): Context {
  return { fields: merge(currentContext()?.fields ?? {}, fields), scope: {} }
}

export function runIn<Result>(context: Context | undefined, fn: () => Result): Result {
  if (context === currentContext()) return fn()
  storage ??= new (
    require('node:async_hooks') as typeof import('node:async_hooks')
  ).AsyncLocalStorage()
  try {
    return storage.run(context, fn)
  } catch (error) {
    const known = isReference(error) ? thrownIn.get(error) : undefined
    // The innermost context of this throw stays; that of an earlier throw of the same error goes.
    if (context && isReference(error) && known?.scope !== context.scope)
      thrownIn.set(error, context)
    throw error
  }
}

/** The context that `error` was thrown in, as far as is known. */
export function contextOf(error: unknown): Context | undefined {
  return (isReference(error) ? thrownIn.get(error) : undefined) ?? currentContext()
}
