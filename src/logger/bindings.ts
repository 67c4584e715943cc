import type { EncodedFields } from '../record/fields'
import type { Fields } from '../record/types'
import { KnownSecrets } from '../redaction/known-secrets'

/** The fields that a logger adds to each record, encoded once. */
export class Bindings {
  private constructor(
    readonly keys: readonly string[],
    readonly json: string,
    /** The keys that lastword writes itself. A user's field of such a name gets an underscore. */
    readonly reserved: readonly string[],
    /** How many of `keys`, from the front, are the root logger's. */
    private readonly baseCount: number,
    /** The values that were masked in the bindings. Each record is searched for them. */
    readonly secrets: KnownSecrets | undefined,
  ) {}

  static empty(reserved: readonly string[]): Bindings {
    return new Bindings([], '', reserved, 0, undefined)
  }

  /** Marks all the fields as the root logger's. */
  asBase(): Bindings {
    return new Bindings(this.keys, this.json, this.reserved, this.keys.length, this.secrets)
  }

  /** Adds `fields`, each in place of an older one of its name, and reserves the keys in `reserve`. */
  with(fields: EncodedFields, reserve?: readonly string[]): Bindings {
    const { keys, json, reserved, baseCount } = this.without(fields.keys)
    return new Bindings(
      [...keys, ...fields.keys],
      json + fields.json,
      reserve ? [...reserved, ...reserve] : reserved,
      baseCount,
      KnownSecrets.join(this.secrets, fields.known),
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

  /** Adds fields of lastword's own. A user's binding of the same name gets an underscore. */
  withOwn(fields: EncodedFields): Bindings {
    const collides = (key: string): boolean =>
      fields.keys.includes(key) && !this.reserved.includes(key) && !this.keys.includes(`_${key}`)
    const bindings = this.keys.some(collides)
      ? this.renamed((key) => (collides(key) ? `_${key}` : key))
      : this
    return bindings.with(fields, fields.keys)
  }

  /** Whether a field of this name would collide with a binding, or with a reserved key. */
  collidesWith(key: string): boolean {
    return this.reserved.includes(key) || this.keys.includes(key)
  }

  hasError(errorKey: string): boolean {
    return this.isBoundByChild(errorKey) || this.isBoundByChild('error')
  }

  isBoundByChild(key: string): boolean {
    return this.keys.includes(key, this.baseCount)
  }

  /** Renames keys, and drops one that gets no name. This parses the JSON, but collisions are rare. */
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
    return new Bindings(keys, json, this.reserved, baseCount, this.secrets)
  }
}
