// An operation is a socket, request, stream or the like. The other files of this folder report where
// each one starts and which error it fails with, and originOf() gives that start for the error.
import { isObjectOrFunction, tryGet } from '../../../record/read'
import type { CallStack } from '../stacks/call-stack'
import { RecentList, type StackOwner } from '../stacks/recent-list'

/** Enough frames to get through Node's layers and a library's. */
export const STACK_DEPTH = 16

const MAX_CAUSES = 4

class Operation implements StackOwner {
  constructor(
    readonly resource: { closed?: unknown; _closed?: unknown; completed?: unknown },
    readonly stack: CallStack,
  ) {}

  /** undici, zlib and streams each have their own flag for this. */
  isFinished(): boolean {
    const { resource } = this
    return resource.completed === true || resource._closed === true || resource.closed === true
  }

  discardStack(): void {
    this.stack.discard()
  }

  keepStack(): void {
    this.stack.text()
    longLived.set(this.resource, this.stack)
  }
}

// Most operations end in a moment and do not fail. An entry in a list costs them less than one in a
// WeakMap, or than a new field, which makes V8 treat Node's objects as dictionaries.
const recent = new RecentList<Operation>()
const longLived = new WeakMap<object, CallStack>()

/** Keeps `stack` for as long as `resource` can fail. */
export const setStartStack = (resource: object, stack: CallStack): void =>
  recent.add(new Operation(resource, stack))

export const startStackOf = (resource: object): CallStack | undefined =>
  recent.findNewest((one) => one.resource === resource)?.stack ?? longLived.get(resource)

interface Failure {
  kind: 'socket' | 'request' | 'other'
  /** Undefined where any place would be a guess. */
  stack: CallStack | undefined
}

const failures = new WeakMap<object, Failure>()

/** Records that the operation which started at `stack` has failed with `error`. */
export function recordFailure(error: unknown, kind: Failure['kind'], stack?: CallStack): void {
  if (!isObjectOrFunction(error)) return
  const earlier = failures.get(error)
  const appStack = stack?.appLine() ? stack : undefined
  if (kind === 'request' && earlier?.kind === 'request') {
    // One error has failed several requests, and nothing says which of them is being logged.
    if (earlier.stack?.appLine() !== appStack?.appLine()) earlier.stack = undefined
  } else if (!earlier || (earlier.kind === 'socket' ? kind === 'request' : !earlier.stack)) {
    // A request replaces its socket, which another request may have opened. Otherwise the first
    // operation to fail stays, since a pipeline only passes its error on.
    failures.set(error, { kind, stack: appStack })
  }
}

/** Where the operation started that failed with `thrown`, or with one of its causes. */
export function originOf(thrown: unknown): CallStack | undefined {
  let error = thrown
  for (let step = 0; step <= MAX_CAUSES && isObjectOrFunction(error); step++) {
    const stack = failures.get(error)?.stack
    if (stack) return stack
    error = tryGet(error, 'cause')
  }
  return undefined
}
