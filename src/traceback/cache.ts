/** The memory that an entry takes in addition to its key and its value. */
const ENTRY_OVERHEAD_BYTES = 160

/** A full cache evicts down to this share of its capacity, so that evictions are rare. */
const SHARE_AFTER_EVICTION = 0.75

interface Entry<Value> {
  value: Value
  bytes: number
  wasRead: boolean
}

/** A map that is bounded in bytes. It evicts the oldest entries that were not read recently. */
export class Cache<Value> {
  readonly #entries = new Map<string, Entry<Value>>()
  readonly #share: number
  readonly #admissionRate: number
  #bytes = 0
  #hasBeenFull = false

  /**
   * `share` is this cache's part of `cacheBytes`. Once the cache has been full, it accepts a new
   * entry with the probability `admissionRate`. Keys that never come again would otherwise fill
   * V8's old space with garbage, and a key that keeps coming is soon accepted.
   */
  constructor(share: number, admissionRate = 1) {
    this.#share = share
    this.#admissionRate = admissionRate
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key)
    if (entry === undefined) return undefined
    entry.wasRead = true
    return entry.value
  }

  /** Stores the value of a key that `get` missed. Returns false if the entry was not accepted. */
  add(key: string, value: Value, valueBytes: number, cacheBytes: number): boolean {
    const capacity = cacheBytes * this.#share
    const bytes = ENTRY_OVERHEAD_BYTES + bytesOf(key) + valueBytes
    if (bytes > capacity || (this.#hasBeenFull && Math.random() >= this.#admissionRate))
      return false
    if (this.#bytes + bytes > capacity) this.#evict((capacity - bytes) * SHARE_AFTER_EVICTION)
    this.#entries.set(copyString(key), { value, bytes, wasRead: false })
    this.#bytes += bytes
    return true
  }

  #evict(targetBytes: number): void {
    this.#hasBeenFull = true
    for (const [key, entry] of this.#entries) {
      if (this.#bytes <= targetBytes) return
      this.#entries.delete(key)
      if (entry.wasRead) {
        entry.wasRead = false
        this.#entries.set(key, entry)
      } else {
        this.#bytes -= entry.bytes
      }
    }
  }
}

/** Each cache's part of the `cacheBytes` limit. The shares add up to less than one. */
export const CACHE_SHARES = { stacks: 1 / 8, lines: 1 / 16, files: 3 / 4 }

/** The most memory that a string takes: V8 uses one or two bytes for each character. */
export const bytesOf = (text = ''): number => text.length * 2

/** Copies a slice, which in V8 would otherwise keep the whole string that it was cut from alive. */
export const copyString = (text: string): string => ` ${text}`.slice(1)
