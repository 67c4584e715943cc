import type { CallStack } from '../stacks/call-stack'
import { RecentList, type StackHolder } from '../stacks/recent-list'

/** Enough to get through Node's layers and a library's. */
export const WORK_DEPTH = 16

/** How streams, zlib and undici each say that they have ended. */
interface Ending {
  closed?: unknown
  _closed?: unknown
  completed?: unknown
}

// Most work is over in a moment and does not fail. A place in a list costs it less than an entry
// in a WeakMap would, or a new field, which makes V8 treat Node's objects as dictionaries.
const recent = new RecentList<Work>()
const lasting = new WeakMap<object, CallStack>()

class Work implements StackHolder {
  constructor(
    readonly owner: Ending,
    readonly stack: CallStack,
  ) {}

  isOver(): boolean {
    const { owner } = this
    return owner.completed === true || owner._closed === true || owner.closed === true
  }

  drop(): void {
    this.stack.drop()
  }

  keep(): void {
    this.stack.text()
    lasting.set(this.owner, this.stack)
  }
}

/** Keeps `stack` for as long as `owner`, a socket, request or the like, can fail. */
export const noteStart = (owner: object, stack: CallStack): void =>
  recent.add(new Work(owner, stack))

export const startOf = (owner: object): CallStack | undefined =>
  recent.findNewest((work) => work.owner === owner)?.stack ?? lasting.get(owner)
