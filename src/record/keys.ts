import { intern, type KeyInfo, type Masker } from '../redaction/masker'
import { cut } from './json'
import { plainTextPattern } from './plain-text'

/** What the masker says of a key, with the pieces of JSON that start its field. */
export interface EncodedKey extends KeyInfo {
  /** `,"name":` */
  prefix: string
  /** `,"name":"` */
  textPrefix: string
  /** `{"name":` */
  opening: string
  /** `{"name":"` */
  textOpening: string
}

const MAX_CACHED_KEYS = 4096
const MAX_CACHED_KEY_LENGTH = 128
const MAX_KEY_LENGTH = 1024

/** Caches the keys that have been written with one masker. */
export class KeyCache {
  private readonly cache = new Map<string, EncodedKey>()

  /** The pattern for isPlainText(), which depends on the masker too. */
  readonly plainText: RegExp

  constructor(private readonly masker: Masker) {
    this.plainText = plainTextPattern(masker)
  }

  get(name: string): EncodedKey {
    return this.cache.get(name) ?? this.encode(name)
  }

  private encode(name: string): EncodedKey {
    // A Map of pools or of sessions has a URL or a token for a key.
    const start = name.slice(0, 2 * MAX_KEY_LENGTH)
    const shown = !/[@. ]/.test(start) ? start : this.masker.maskShapes(start)
    const json = JSON.stringify(
      cut(shown, MAX_KEY_LENGTH, shown.length + name.length - start.length),
    )
    const key: EncodedKey = {
      prefix: intern(`,${json}:`),
      textPrefix: intern(`,${json}:"`),
      opening: intern(`{${json}:`),
      textOpening: intern(`{${json}:"`),
      ...this.masker.key(name),
    }
    if (name.length > MAX_CACHED_KEY_LENGTH) return key
    if (this.cache.size >= MAX_CACHED_KEYS) this.cache.clear()
    this.cache.set(intern(name), key)
    return key
  }
}

const caches = new WeakMap<Masker, KeyCache>()

export function keysFor(masker: Masker): KeyCache {
  let keys = caches.get(masker)
  if (!keys) caches.set(masker, (keys = new KeyCache(masker)))
  return keys
}
