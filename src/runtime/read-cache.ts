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

/** Reads wait for index() in lists of a fixed length, since one growing list would be copied often. */
const FIRST_CHUNK_LENGTH = 3 * 5
const CHUNK_LENGTH = 3 * 64
const NO_CHUNK: unknown[] = []

/** The results of the getters, proxies and functions that one log call has run. */
export class ReadCache {
  /** Results of getters and proxies: by object, then by key. */
  getters: Map<unknown, Results> | undefined
  /** Results of functions: by function, then by place in the record, then by the value given. */
  calls: Map<unknown, Map<string, Results>> | undefined
  /** What readFields() has read. */
  fields: { owner: object; keys: readonly string[]; values: unknown[] } | undefined
  /** The last object that was found not to be a proxy. The check is a call into C++. */
  notProxy: object | undefined
  /** The owner, key and value of each read given to add(), after the previous chunk in item 0. */
  private chunk = NO_CHUNK
  private used = 0

  /**
   * Records a read that one of the encoder's loops has made itself. Asking whether a property is a
   * getter costs as much as encoding it, so that waits for index(), which most calls never need.
   */
  add(owner: object, key: PropertyKey, value: unknown): void {
    if (this.used === this.chunk.length) this.addChunk()
    const { chunk, used } = this
    chunk[used] = owner
    chunk[used + 1] = key
    chunk[used + 2] = value
    this.used = used + 3
  }

  /** Keeps the results of getters among the reads given to add(), and drops the others. */
  index(): void {
    if (this.used === 0) return
    for (let { chunk, used } = this; used > 0; chunk = chunk[0] as unknown[], used = chunk.length) {
      for (let at = used - 3; at > 0; at -= 3) {
        const owner = chunk[at] as object
        const key = chunk[at + 1] as PropertyKey
        if (runsCode(owner, key, this)) this.resultsOf(owner).set(String(key), chunk[at + 2])
      }
    }
    this.chunk = NO_CHUNK
    this.used = 0
  }

  resultsOf(owner: object): Results {
    return mapAt((this.getters ??= new Map<unknown, Results>()), owner)
  }

  private addChunk(): void {
    const chunk = new Array<unknown>(1 + (this.used === 0 ? FIRST_CHUNK_LENGTH : CHUNK_LENGTH))
    chunk[0] = this.chunk
    this.chunk = chunk
    this.used = 1
  }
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
  const field = topLevelField(owner, key)
  if (field) return field.value
  cache.index()
  return cached(cache.resultsOf(owner), String(key), () => (owner as Properties)[key])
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

/** The values of a record's top-level `keys`, or undefined if a getter throws. */
export function readFields(owner: object, keys: readonly string[]): unknown[] | undefined {
  const cache = current ?? new ReadCache()
  const isCached = cache.getters?.has(owner)
  const values = new Array<unknown>(keys.length)
  let at = 0
  try {
    for (; at < keys.length; at++) {
      const key = keys[at] as string
      values[at] = isCached ? getOnce(owner, key) : (owner as Properties)[key]
    }
  } catch (error) {
    values[at] = new FailedRead(error)
    for (; at >= 0; at--) cache.add(owner, keys[at] as string, values[at])
    return undefined
  }
  cache.fields = { owner, keys, values }
  return values
}

/** The value of a field, if readFields() has read it. */
export function topLevelField(owner: object, key: PropertyKey): { value: unknown } | undefined {
  const fields = current?.fields
  const at = fields?.owner === owner ? fields.keys.indexOf(key as string) : -1
  return at < 0 ? undefined : { value: fields?.values[at] }
}

/** The cache for a pass of the encoder, with the reads of the earlier passes indexed. */
export function cacheForPass(): ReadCache {
  const cache = current ?? new ReadCache()
  cache.index()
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

/** Whether reading `owner[key]` runs a getter or a proxy's trap. */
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
