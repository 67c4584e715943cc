// One log call looks at a value several times: for the message, for its type, for secrets, and
// again if the record turns out too large. A getter may be slow, or give another value each time, so
// the results of the user's code are kept until the line is built. Plain data is simply read again.
import { types } from 'node:util'

type Properties = Record<PropertyKey, unknown>
type Results = Map<unknown, unknown>

/** The cached result of code that threw. */
export class FailedRead {
  constructor(readonly error: unknown) {}
}

/** The results of the getters, proxies and functions that one log call has run. */
export class ReadCache {
  /** Results of getters and proxies: by object, then by key. */
  getters: Map<unknown, Results> | undefined
  /** Results of functions: by function, then by place in the record, then by the value given. */
  calls: Map<unknown, Map<string, Results>> | undefined
  /**
   * The owner, key and value of each property that the encoder's loops have read. Asking whether a
   * property is a getter costs more than encoding it, so that waits until indexReads() is needed.
   */
  unindexed: unknown[] | undefined
  /** The object that copyFields() has read, and its copy. */
  copied: object | undefined
  copy: Properties | undefined
  /** The last object that was found not to be a proxy. The check is a call into C++. */
  notProxy: object | undefined
}

let current: ReadCache | undefined

/** Sets the cache that reads go through, or none. Returns the one to put back. */
export function swapReadCache(cache: ReadCache | undefined): ReadCache | undefined {
  const outer = current
  current = cache
  return outer
}

/** Runs `work` with the cache of the log call that is under way, or else with a new one. */
export function withReadCache<Result>(work: () => Result): Result {
  const outer = swapReadCache(current ?? new ReadCache())
  try {
    return work()
  } finally {
    current = outer
  }
}

/** `owner[key]`, with a getter or a proxy's trap run only once. Throws what that threw. */
export function getOnce(owner: unknown, key: PropertyKey): unknown {
  const cache = current
  const isObject = (typeof owner === 'object' && owner !== null) || typeof owner === 'function'
  if (!cache || !isObject || !runsCode(owner, key, cache))
    return (owner as Properties | undefined)?.[key]
  if (owner === cache.copied && cache.copy && Object.hasOwn(cache.copy, key)) return cache.copy[key]
  indexReads()
  const results = mapAt((cache.getters ??= new Map<unknown, Results>()), owner)
  return cached(results, String(key), () => (owner as Properties)[key])
}

/** The first `count` items of a list, each read with getOnce(). */
export const itemsOnce = (list: readonly unknown[], count: number): unknown[] =>
  Array.from({ length: Math.min(getOnce(list, 'length') as number, count) }, (_, index) =>
    getOnce(list, index),
  )

/** Runs `call`, which calls the user's `fn` for `value`, unless it has run for that `place` before. */
export function callOnce<Result>(
  fn: unknown,
  value: unknown,
  call: () => Result,
  place = '',
): Result {
  if (!current) return call()
  const places = mapAt((current.calls ??= new Map<unknown, Map<string, Results>>()), fn)
  return cached(mapAt(places, place), value, call) as Result
}

/** A plain copy of the fields of an object, or undefined if a getter throws. `keys` are its keys. */
export function copyFields(fields: object, keys: readonly string[]): object | undefined {
  const cache = current ?? new ReadCache()
  const copy: Properties = {}
  try {
    // Assigning to `__proto__` would set the prototype.
    if (cache.getters?.has(fields) || keys.includes('__proto__'))
      return Object.fromEntries(keys.map((key) => [key, getOnce(fields, key)]))
  } catch {
    return undefined
  }
  try {
    // Unlike a spread, this keeps the values that it has read before a getter throws.
    Object.assign(copy, fields)
    cache.copied = fields
    return (cache.copy = copy)
  } catch (error) {
    const results = mapAt((cache.getters ??= new Map<unknown, Results>()), fields)
    for (const [key, value] of Object.entries(copy)) results.set(key, value)
    const failed = keys.find((key) => !Object.hasOwn(copy, key))
    results.set(failed, new FailedRead(error))
    return undefined
  }
}

/** Moves the getters among the `unindexed` reads to `getters`. Returns the present cache. */
export function indexReads(): ReadCache {
  const cache = current ?? new ReadCache()
  const reads = cache.unindexed
  if (!reads?.length) return cache
  for (let at = 0; at < reads.length; at += 3) {
    const owner = reads[at] as object
    const key = reads[at + 1] as PropertyKey
    if (runsCode(owner, key, cache))
      mapAt((cache.getters ??= new Map<unknown, Results>()), owner).set(String(key), reads[at + 2])
  }
  reads.length = 0
  return cache
}

function cached(results: Results, key: unknown, compute: () => unknown): unknown {
  if (!results.has(key)) {
    try {
      results.set(key, compute())
    } catch (error) {
      results.set(key, new FailedRead(error))
    }
  }
  const result = results.get(key)
  // `instanceof` would ask a proxy for its prototype, which may throw.
  if (!types.isProxy(result) && result instanceof FailedRead) throw result.error
  return result
}

function mapAt<Key, Inner extends Map<unknown, unknown>>(maps: Map<Key, Inner>, key: Key): Inner {
  let map = maps.get(key)
  if (!map) maps.set(key, (map = new Map() as Inner))
  return map
}

const { __lookupGetter__: lookupGetter } = Object.prototype as unknown as {
  __lookupGetter__: (this: object, key: PropertyKey) => unknown
}

/** From Node 22 on, the `stack` of every error has this getter, which keeps its own result. */
const STACK_GETTER = lookupGetter.call(new Error(), 'stack')

function runsCode(owner: object, key: PropertyKey, cache: ReadCache): boolean {
  if (owner !== cache.notProxy && types.isProxy(owner)) return true
  cache.notProxy = owner
  try {
    const getter = key in owner ? lookupGetter.call(owner, key) : undefined
    return getter !== undefined && getter !== STACK_GETTER
  } catch {
    // A proxy among the prototypes has thrown.
    return true
  }
}
