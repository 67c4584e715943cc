/** What a map entry and its bookkeeping take, beside the key and the value. */
const ENTRY_BYTES = 160

/** A full cache is swept down to this share, so that one sweep pays for many writes. */
const SHARE_AFTER_SWEEP = 0.75

interface Entry<Value> {
  value: Value
  bytes: number
  used: boolean
}

/** A map bounded by weight. The oldest entries go first, unless read since the last sweep. */
export class Cache<Value> {
  readonly #entries = new Map<string, Entry<Value>>()
  readonly #share: number
  readonly #admission: number
  #bytes = 0
  #hasFilled = false

  /**
   * `share` is this cache's part of the budget for all caches. Once it has been full, it takes a new
   * entry with the chance `admission`: keys that never come again would fill V8's old space with
   * garbage, and one that does come again soon gets in.
   */
  constructor(share: number, admission = 1) {
    this.#share = share
    this.#admission = admission
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key)
    if (entry === undefined) return undefined
    entry.used = true
    return entry.value
  }

  /** Keeps the value of a key that `get` missed, unless it alone would overfill the cache. Says if it did. */
  add(key: string, value: Value, valueBytes: number, cacheBytes: number): boolean {
    const capacity = cacheBytes * this.#share
    const bytes = ENTRY_BYTES + bytesOf(key) + valueBytes
    if (bytes > capacity || (this.#hasFilled && Math.random() >= this.#admission)) return false
    if (this.#bytes + bytes > capacity) this.#sweep((capacity - bytes) * SHARE_AFTER_SWEEP)
    this.#entries.set(copyString(key), { value, bytes, used: false })
    this.#bytes += bytes
    return true
  }

  #sweep(targetBytes: number): void {
    this.#hasFilled = true
    for (const [key, entry] of this.#entries) {
      if (this.#bytes <= targetBytes) return
      this.#entries.delete(key)
      if (entry.used) {
        entry.used = false
        this.#entries.set(key, entry)
      } else {
        this.#bytes -= entry.bytes
      }
    }
  }
}

/** How the budget is divided. The shares add up to less than one. */
export const CACHE_SHARES = { stacks: 1 / 8, lines: 1 / 16, files: 3 / 4 }

/** V8 takes one byte for a character or two, and does not say which. */
export const bytesOf = (text = ''): number => text.length * 2

/** A slice keeps the whole string it was cut from alive. Joining and cutting again copies it. */
export const copyString = (text: string): string => ` ${text}`.slice(1)
