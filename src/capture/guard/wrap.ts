import { types } from 'node:util'
import { sequenceNumber } from '../../logger/context'
import { isObjectOrFunction, tryGet } from '../../record/read'
import { type GuardedCall, handleAsyncFailure, handleFailure } from './failure'
import { guardPromise } from './promise'
import { proxyOf, staticTraps } from './statics'
import type { Callable, Constructor, GuardOptions } from './types'

/** Guards `fn` with a proxy, which keeps the name, the length, `this`, `new`, the statics and the kind of the function. */
export function wrap<Fn extends Callable | Constructor>(
  fn: Fn,
  name: string,
  options: GuardOptions,
  hasPrivateStatics = false,
): Fn {
  const guarded: Fn = proxyOf(fn, {
    ...(hasPrivateStatics && staticTraps(fn, () => guarded)),
    apply(target, self, args) {
      const call = { fn, name, options, start: sequenceNumber() }
      let result: unknown
      try {
        result = Reflect.apply(target as Callable, self, args)
      } catch (error) {
        return handleFailure(call, error)
      }
      return isObjectOrFunction(result) ? guardResult(result, call) : result
    },
    construct(target, args, newTarget) {
      const call = { fn, name, options, start: sequenceNumber() }
      try {
        return Reflect.construct(target, args, newTarget) as object
      } catch (error) {
        const result = handleFailure(call, error)
        // `new` cannot give anything but an object.
        if (isObjectOrFunction(result)) return result
        throw error
      }
    },
  })
  return guarded
}

/** Guards the part of a call that runs after it has returned. */
function guardResult(result: object, call: GuardedCall): unknown {
  if (types.isPromise(result))
    return guardPromise(result, (error) => handleAsyncFailure(call, error))
  if (types.isGeneratorObject(result)) {
    return Symbol.asyncIterator in result
      ? guardAsyncGenerator(result as unknown as AsyncGenerator, call)
      : guardGenerator(result, call)
  }
  return typeof tryGet(result, 'then') === 'function' ? guardThenable(result, call) : result
}

function* guardGenerator(generator: Generator, call: GuardedCall): Generator<unknown, unknown> {
  try {
    return (yield* generator) as unknown
  } catch (error) {
    return handleFailure(call, error)
  }
}

async function* guardAsyncGenerator(
  generator: AsyncGenerator,
  call: GuardedCall,
): AsyncGenerator<unknown, unknown> {
  try {
    return (yield* generator) as unknown
  } catch (error) {
    return handleAsyncFailure(call, error)
  }
}

/** A query builder runs when it is awaited, so it must stay lazy and keep its methods. */
function guardThenable(thenable: object, call: GuardedCall): object {
  let promise: Promise<unknown> | undefined
  const guarded = new Proxy(Object.create(thenable) as object, {
    get(_, key) {
      if (key === 'then' || key === 'catch' || key === 'finally') {
        return (...args: unknown[]): unknown => {
          promise ??= Promise.resolve(thenable).catch((error: unknown) =>
            handleAsyncFailure(call, error),
          )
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
    set: (_, key, value) => Reflect.set(thenable, key, value),
  })
  return guarded
}
