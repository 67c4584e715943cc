/** pino's paths as a tree of their steps. */
interface PathTree {
  next: Map<string, PathTree>
  /** Whether a path ends here. */
  isHidden: boolean
}

const STEP = /\[(?:"([^"]*)"|'([^']*)'|`([^`]*)`|([^[\]]+))\]|([^.[\]]+)/g
const NONE: readonly PathTree[] = []

/** Splits a path such as `a["b"].c` into its keys. */
export const splitRedactPath = (path: string): string[] =>
  [...path.matchAll(STEP)].map((groups) => groups.slice(1).join(''))

/** Where a value stands in a record, and which of the user's paths lead there. */
export class Position {
  private constructor(
    readonly parent: Position | undefined,
    readonly key: string,
    /** The remaining steps of each path that has matched so far. */
    private readonly remaining: readonly PathTree[],
    /** The remaining steps at each error that the value is within. They apply again to its causes. */
    private readonly remainingAtErrors: readonly PathTree[],
    private readonly isError: boolean,
  ) {}

  /** The top of a record. */
  static root(paths: readonly string[][]): Position {
    const tree: PathTree = { next: new Map(), isHidden: false }
    for (const steps of paths) {
      let node = tree
      for (const step of steps) {
        if (!node.next.has(step)) node.next.set(step, { next: new Map(), isHidden: false })
        node = node.next.get(step) as PathTree
      }
      node.isHidden = true
    }
    return new Position(undefined, '', paths.length > 0 ? [tree] : NONE, NONE, false)
  }

  get isHidden(): boolean {
    return this.remaining.some((tree) => tree.isHidden)
  }

  /** Whether a path may hide something within the value. */
  get hasPathsBelow(): boolean {
    return this.remaining.some((tree) => tree.next.size > 0)
  }

  get path(): string[] {
    return this.parent ? [...this.parent.path, this.key] : []
  }

  /** The position of a field or an item of the value. */
  at(key: string): Position {
    if (this.remaining.length === 0)
      return new Position(this, key, NONE, this.remainingAtErrors, false)
    // pino lists the members of a group under a name of its own.
    const names = this.isError && key === 'errors' ? [key, '*', 'aggregateErrors'] : [key, '*']
    const remaining = this.remaining.flatMap(({ next }) =>
      names.flatMap((name) => next.get(name) ?? []),
    )
    return new Position(this, key, [...new Set(remaining)], this.remainingAtErrors, false)
  }

  /**
   * This position, marked as that of an error. A path into an error holds for each error within it,
   * because pino shows no fields of a cause, and so nobody has written paths for them.
   */
  asError(): Position {
    if (this.remaining.length === 0 && this.remainingAtErrors.length === 0) return this
    const remaining = [...new Set([...this.remaining, ...this.remainingAtErrors])]
    return new Position(this.parent, this.key, remaining, remaining, true)
  }

  /** asError() for a thrown value that is no error, whose fields pino would write at the top. */
  asThrown(root: Position): Position {
    const remaining = [...this.remaining, ...root.remaining]
    return new Position(this.parent, this.key, remaining, this.remainingAtErrors, false).asError()
  }
}
