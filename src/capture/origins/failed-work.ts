import { isObjectOrFunction, tryGet } from '../../record/read'
import type { CallStack } from './stacks/call-stack'

/** A request fails with its socket's error, although another request may have opened the socket. */
export type WorkKind = 'socket' | 'request' | 'other'

interface Failure {
  kind: WorkKind
  /** Missing where any place would be a guess. */
  stack: CallStack | undefined
}

const CAUSES_FOLLOWED = 4

const failures = new WeakMap<object, Failure>()

/** Notes that the work which began at `stack` has failed with `error`. */
export function noteFailure(error: unknown, kind: WorkKind, stack: CallStack | undefined): void {
  if (!isObjectOrFunction(error)) return
  const earlier = failures.get(error)
  const known = stack?.appLine() ? stack : undefined
  if (kind === 'request' && earlier?.kind === 'request') {
    // One error has failed several requests, and there is no telling which of them is logged.
    if (earlier.stack?.appLine() !== known?.appLine()) earlier.stack = undefined
  } else if (!earlier || (earlier.kind === 'socket' ? kind === 'request' : !earlier.stack)) {
    // Otherwise the first is where it began, and a pipeline has only passed it on.
    failures.set(error, { kind, stack: known })
  }
}

/** Where the work began that failed with `thrown`, or with its cause. */
export function workBehind(thrown: unknown): CallStack | undefined {
  let error = thrown
  for (let step = 0; step <= CAUSES_FOLLOWED && isObjectOrFunction(error); step++) {
    const stack = failures.get(error)?.stack
    if (stack) return stack
    error = tryGet(error, 'cause')
  }
  return undefined
}
