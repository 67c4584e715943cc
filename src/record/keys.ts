import { intern, type KeyFacts, type Masker } from '../redaction/masker'
import { cut } from './json'
import { plainTextPattern } from './plain-text'

/** What is known of a key, with its JSON, worked out once. */
export interface Key extends KeyFacts {
  /** `,"name":` */
  prefix: string
  /** `,"name":"` */
  textPrefix: string
  /** `{"name":` */
  opening: string
  /** `{"name":"` */
  textOpening: string
}

const CACHED_KEYS = 4096
const CACHED_KEY_LENGTH = 128
const KEY_LENGTH = 1024

/** The keys that have been written under one masker. */
export class Keys {
  private readonly known = new Map<string, Key>()

  /** For isPlainText(). */
  readonly plainText: RegExp

  constructor(private readonly masker: Masker) {
    this.plainText = plainTextPattern(masker)
  }

  get(name: string): Key {
    return this.known.get(name) ?? this.learn(name)
  }

  private learn(name: string): Key {
    // A Map of pools or of sessions has a URL or a token for a key.
    const start = name.slice(0, 2 * KEY_LENGTH)
    const shown = !/[@. ]/.test(start) ? start : this.masker.maskShapes(start)
    const json = JSON.stringify(cut(shown, KEY_LENGTH, shown.length + name.length - start.length))
    const key: Key = {
      prefix: intern(`,${json}:`),
      textPrefix: intern(`,${json}:"`),
      opening: intern(`{${json}:`),
      textOpening: intern(`{${json}:"`),
      ...this.masker.key(name),
    }
    if (name.length > CACHED_KEY_LENGTH) return key
    if (this.known.size >= CACHED_KEYS) this.known.clear()
    this.known.set(intern(name), key)
    return key
  }
}

const caches = new WeakMap<Masker, Keys>()

export function keysFor(masker: Masker): Keys {
  let keys = caches.get(masker)
  if (!keys) caches.set(masker, (keys = new Keys(masker)))
  return keys
}
