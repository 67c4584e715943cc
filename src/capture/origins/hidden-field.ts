export interface HiddenField<Value> {
  get(owner: object): Value | undefined
  /** Only once for each owner. */
  add(owner: object, value: Value): void
}

/** A constructor that returns an object makes that object the `this` of its subclass. */
class Given {
  constructor(owner: object) {
    return owner
  }
}

/** A private field on objects that are not ours. No code can see it, and it is far cheaper than a WeakMap. */
export function hiddenField<Value>(): HiddenField<Value> {
  class Field extends Given {
    readonly #value: Value

    constructor(owner: object, value: Value) {
      super(owner)
      this.#value = value
    }

    static get(this: void, owner: object): Value | undefined {
      return #value in owner ? owner.#value : undefined
    }
  }
  return { get: Field.get, add: (owner, value) => void new Field(owner, value) }
}
