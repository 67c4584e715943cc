import { types } from 'node:util'

type OnFailure = (error: unknown) => Promise<unknown>

const CHAINING: readonly PropertyKey[] = ['constructor', 'then', 'catch', 'finally']

/** `promise.catch(onFailure)`, with all that `promise` has beyond a plain one, such as `child`. */
export function guardPromise(promise: Promise<unknown>, onFailure: OnFailure): Promise<unknown> {
  const keys = extraKeys(promise)
  if (keys.length === 0) return promise.catch(onFailure)

  // One failure can come out of the promise and out of its methods, as from got's json().
  const outcomes = new Map<unknown, Promise<unknown>>()
  const failOnce: OnFailure = (error) => {
    if (!outcomes.has(error)) outcomes.set(error, onFailure(error))
    return outcomes.get(error)!
  }
  const guarded = promise.catch(failOnce)

  function call(method: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    const result = method.apply(promise, args)
    // The method may have dealt with the failure, and then no one is going to await `guarded`.
    void guarded.catch(() => {})
    if (result === promise) return guarded
    return types.isPromise(result) ? guardPromise(result, failOnce) : result
  }

  for (const key of keys) {
    Reflect.defineProperty(guarded, key, {
      configurable: true,
      enumerable: Object.prototype.propertyIsEnumerable.call(promise, key),
      get() {
        const value: unknown = Reflect.get(promise, key)
        if (typeof value !== 'function') return value
        return new Proxy(value as () => unknown, { apply: (method, _, args) => call(method, args) })
      },
      set: (value) => void Reflect.set(promise, key, value),
    })
  }
  keepClass(promise, guarded)
  return guarded
}

/** The properties and methods that `promise` has beyond those of a plain one. */
function extraKeys(promise: object): PropertyKey[] {
  const keys: PropertyKey[] = Reflect.ownKeys(promise)
  // Promise.prototype is known by its depth, because under Jest there are two of them.
  for (let owner = parentOf(promise); parentOf(parentOf(owner)); owner = parentOf(owner))
    keys.push(...Reflect.ownKeys(owner!))
  if (keys.length === 0) return keys
  // async_hooks and domains mark every promise, and each must keep its own marks.
  const plain = Promise.resolve()
  return keys.filter((key) => !Object.hasOwn(plain, key) && !CHAINING.includes(key))
}

/** Gives `guarded` the class of `promise`, if catch() has lost it. It still chains as a plain promise. */
function keepClass(promise: object, guarded: object): void {
  if (parentOf(promise) === parentOf(guarded)) return
  for (const key of CHAINING) {
    const value: unknown = Reflect.get(guarded, key)
    Reflect.defineProperty(guarded, key, { value, configurable: true, writable: true })
  }
  Reflect.setPrototypeOf(guarded, parentOf(promise))
}

const parentOf = (value: object | null): object | null => value && Reflect.getPrototypeOf(value)
