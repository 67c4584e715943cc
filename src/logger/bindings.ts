import type { EncodedFields } from '../record/fields'

/** The fields that a logger adds to each record, encoded once. */
export class Bindings {
  constructor(
    readonly keys: readonly string[],
    private readonly parts: readonly string[],
    readonly json: string,
    /** The keys that are ours, bound here or not. */
    readonly reserved: readonly string[],
  ) {}

  static empty(reserved: readonly string[]): Bindings {
    return new Bindings([], [], '', reserved)
  }

  /** Adds `fields`, each in place of an older one of its name. `ours` are reserved from here on. */
  with(fields: EncodedFields, ours?: readonly string[]): Bindings {
    const reserved = ours ? [...this.reserved, ...ours] : this.reserved
    const kept = this.without(fields.keys)
    return new Bindings(
      kept.keys.concat(fields.keys),
      kept.parts.concat(fields.parts),
      kept.json + fields.json,
      reserved,
    )
  }

  without(keys: readonly string[]): Bindings {
    for (const key of keys) {
      if (this.keys.includes(key)) return this.filter(new Set(keys))
    }
    return this
  }

  /** Moves the user's bindings of these names out of the way of fields of ours. */
  yielding(ours: readonly string[]): Bindings {
    const moves = (key: string): boolean =>
      ours.includes(key) && !this.reserved.includes(key) && !this.keys.includes(`_${key}`)
    if (!this.keys.some(moves)) return this
    const parts = this.parts.map((part, at) =>
      moves(this.keys[at] ?? '') ? `,"_${part.slice(2)}` : part,
    )
    return new Bindings(
      this.keys.map((key) => (moves(key) ? `_${key}` : key)),
      parts,
      parts.join(''),
      this.reserved,
    )
  }

  /** Whether `key` was bound after `base` was. */
  overrides(base: Bindings, key: string): boolean {
    const at = this.keys.indexOf(key)
    return at !== -1 && this.parts[at] !== base.parts[base.keys.indexOf(key)]
  }

  private filter(dropped: Set<string>): Bindings {
    const parts = this.parts.filter((_, at) => !dropped.has(this.keys[at] ?? ''))
    return new Bindings(
      this.keys.filter((key) => !dropped.has(key)),
      parts,
      parts.join(''),
      this.reserved,
    )
  }
}
