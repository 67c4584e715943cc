import type { EncodedFields } from '../record/fields'
import type { Fields } from '../record/types'
import { KnownSecrets } from '../redaction/known-secrets'

/** The fields that a logger adds to each record, encoded once. */
export class Bindings {
  private constructor(
    readonly keys: readonly string[],
    readonly json: string,
    /** The keys that are ours, bound here or not. */
    readonly reserved: readonly string[],
    /** How many of `keys`, from the front, are the root logger's. */
    private readonly baseCount: number,
    /** The values that were masked in them, which each record is searched for. */
    readonly known: KnownSecrets | undefined,
  ) {}

  static empty(reserved: readonly string[]): Bindings {
    return new Bindings([], '', reserved, 0, undefined)
  }

  /** The same fields, as those of a root logger. */
  asBase(): Bindings {
    return new Bindings(this.keys, this.json, this.reserved, this.keys.length, this.known)
  }

  /** Adds `fields`, each in place of an older one of its name. `ours` are reserved from here on. */
  with(fields: EncodedFields, ours?: readonly string[]): Bindings {
    const { keys, json, reserved, baseCount } = this.without(fields.keys)
    return new Bindings(
      [...keys, ...fields.keys],
      json + fields.json,
      ours ? [...reserved, ...ours] : reserved,
      baseCount,
      KnownSecrets.join(this.known, fields.known),
    )
  }

  without(keys: readonly string[]): Bindings {
    for (const key of keys) {
      if (this.keys.includes(key))
        return this.renamed((own) => (keys.includes(own) ? undefined : own))
    }
    return this
  }

  withoutBase(): Bindings {
    return this.without(this.keys.slice(0, this.baseCount))
  }

  /** Moves the user's bindings of these names out of the way of fields of ours. */
  yielding(ours: readonly string[]): Bindings {
    const moves = (key: string): boolean =>
      ours.includes(key) && !this.reserved.includes(key) && !this.keys.includes(`_${key}`)
    return this.keys.some(moves) ? this.renamed((key) => (moves(key) ? `_${key}` : key)) : this
  }

  /** Whether a field of this name would collide with a binding, or with a key of ours. */
  claims(key: string): boolean {
    return this.reserved.includes(key) || this.keys.includes(key)
  }

  holdsError(errorKey: string): boolean {
    return this.isSpecific(errorKey) || this.isSpecific('error')
  }

  /** Whether a child has bound `key`. */
  isSpecific(key: string): boolean {
    return this.keys.includes(key, this.baseCount)
  }

  /** Collisions are rare, so only then is the JSON taken apart. A key without a new name is dropped. */
  private renamed(rename: (key: string) => string | undefined): Bindings {
    const values = JSON.parse(`{${this.json.slice(1)}}`) as Fields
    const keys: string[] = []
    let json = ''
    let { baseCount } = this
    for (const [index, key] of this.keys.entries()) {
      const name = Object.hasOwn(values, key) ? rename(key) : undefined
      if (name === undefined) {
        if (index < this.baseCount) baseCount--
        continue
      }
      keys.push(name)
      json += `,${JSON.stringify(name)}:${JSON.stringify(values[key])}`
    }
    return new Bindings(keys, json, this.reserved, baseCount, this.known)
  }
}
