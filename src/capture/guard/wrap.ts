import { types } from 'node:util'
import { isReference, peek } from '../../record/read'
import { moment } from '../once'
import { fail, failAsync, type GuardedCall } from './failure'
import type { Callable, Constructor, GuardOptions } from './types'

/** The functions that reflect-metadata adds to Reflect, where the application has loaded it. */
interface Metadata {
  getOwnMetadataKeys?(target: object, key?: string): unknown[]
  getOwnMetadata(name: unknown, target: object, key?: string): unknown
  defineMetadata(name: unknown, value: unknown, target: object, key?: string): void
}

/** A proxy keeps the name, the length, `this`, `new`, the statics and the kind of the function. */
export function wrap<Fn extends Callable | Constructor>(
  fn: Fn,
  name: string,
  options: GuardOptions,
): Fn {
  const guarded = new Proxy(fn, {
    apply(target, self, args) {
      const call = { name, options, start: moment() }
      let result: unknown
      try {
        result = Reflect.apply(target as Callable, self, args)
      } catch (error) {
        return fail(call, error)
      }
      return isReference(result) ? follow(result, call) : result
    },
    construct(target, args, newTarget) {
      const call = { name, options, start: moment() }
      try {
        return Reflect.construct(target, args, newTarget) as object
      } catch (error) {
        const result = fail(call, error)
        // `new` cannot give anything but an object.
        if (isReference(result)) return result
        throw error
      }
    },
  })
  copyMetadata(fn, guarded)
  return guarded
}

/** Guards the part of a call that runs after it has returned. */
function follow(result: object, call: GuardedCall): unknown {
  if (types.isPromise(result)) return result.catch((error: unknown) => failAsync(call, error))
  if (types.isGeneratorObject(result)) {
    return Symbol.asyncIterator in result
      ? followAsyncGenerator(result as unknown as AsyncGenerator, call)
      : followGenerator(result, call)
  }
  return typeof peek(result, 'then') === 'function' ? followThenable(result, call) : result
}

function* followGenerator(generator: Generator, call: GuardedCall): Generator<unknown, unknown> {
  try {
    return (yield* generator) as unknown
  } catch (error) {
    return fail(call, error)
  }
}

async function* followAsyncGenerator(
  generator: AsyncGenerator,
  call: GuardedCall,
): AsyncGenerator<unknown, unknown> {
  try {
    return (yield* generator) as unknown
  } catch (error) {
    return failAsync(call, error)
  }
}

/** A query builder runs when it is awaited, so it must stay lazy and keep its methods. */
function followThenable(thenable: object, call: GuardedCall): object {
  let promise: Promise<unknown> | undefined
  const guarded = new Proxy(Object.create(thenable) as object, {
    get(_, key) {
      if (key === 'then' || key === 'catch' || key === 'finally') {
        return (...args: unknown[]): unknown => {
          promise ??= Promise.resolve(thenable).catch((error: unknown) => failAsync(call, error))
          return (promise[key] as (...args: unknown[]) => unknown)(...args)
        }
      }
      const value: unknown = Reflect.get(thenable, key)
      if (typeof value !== 'function' || key === 'constructor') return value
      return (...args: unknown[]): unknown => {
        const result: unknown = value.apply(thenable, args)
        return result === thenable ? guarded : result
      }
    },
  })
  return guarded
}

/** reflect-metadata keys its data by identity, which is the one thing that a proxy does not keep. */
function copyMetadata(from: object, to: object): void {
  const metadata = Reflect as unknown as Metadata
  if (!metadata.getOwnMetadataKeys) return
  for (const key of [undefined, ...Object.getOwnPropertyNames(from)]) {
    for (const name of metadata.getOwnMetadataKeys(from, key)) {
      metadata.defineMetadata(name, metadata.getOwnMetadata(name, from, key), to, key)
    }
  }
}
