/** pino's paths as a tree of their steps. */
export interface PathTree {
  next: Map<string, PathTree>
  /** Whether a path ends here. */
  isHidden: boolean
}

const STEP = /\[(?:"([^"]*)"|'([^']*)'|`([^`]*)`|([^[\]]+))\]|([^.[\]]+)/g
const NONE: readonly PathTree[] = []

export const stepsOf = (path: string): string[] =>
  [...path.matchAll(STEP)].map((groups) => groups.slice(1).join(''))

/** Where a value stands in a record, and which of the user's paths lead there. */
export class Position {
  private constructor(
    readonly parent: Position | undefined,
    readonly key: string,
    /** What is left of each path that has matched so far. */
    private readonly rests: readonly PathTree[],
    /** The same at each error that the value is within. */
    private readonly errorRests: readonly PathTree[],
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
    return this.rests.some((rest) => rest.isHidden)
  }

  /** Whether a path may hide something within the value. */
  get hasPathsBelow(): boolean {
    return this.rests.some((rest) => rest.next.size > 0)
  }

  get path(): string[] {
    return this.parent ? [...this.parent.path, this.key] : []
  }

  at(key: string): Position {
    if (this.rests.length === 0) return new Position(this, key, NONE, this.errorRests, false)
    // pino lists the members of a group under a name of its own.
    const names = this.isError && key === 'errors' ? [key, '*', 'aggregateErrors'] : [key, '*']
    const rests = this.rests.flatMap(({ next }) => names.flatMap((name) => next.get(name) ?? []))
    return new Position(this, key, [...new Set(rests)], this.errorRests, false)
  }

  /**
   * The same place, where an error stands. A path into an error holds for each error within it,
   * because pino shows no fields of a cause, and so nobody has written paths for them.
   */
  asError(): Position {
    if (this.rests.length === 0 && this.errorRests.length === 0) return this
    const rests = [...new Set([...this.rests, ...this.errorRests])]
    return new Position(this.parent, this.key, rests, rests, true)
  }

  /** The same for a thrown value that is no error, whose fields pino would have at the top. */
  asThrown(root: Position): Position {
    const rests = [...this.rests, ...root.rests]
    return new Position(this.parent, this.key, rests, this.errorRests, false).asError()
  }
}
