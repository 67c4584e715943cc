import { nodeFlags } from '../runtime/node'

const V8_DEFAULT = 10

/** A validator or an SDK can be dozens of calls deep when it throws. */
const RAISED_LIMIT = 50

/** Sets Error.stackTraceLimit, and returns the undo, which leaves alone a limit set since. */
export function limitStacks(limit: number | undefined): () => void {
  const before = Error.stackTraceLimit
  // Reflect.set does not throw where --frozen-intrinsics has made the limit read-only.
  if (limit !== undefined) Reflect.set(Error, 'stackTraceLimit', limit)
  return () => {
    if (Error.stackTraceLimit === limit) Reflect.set(Error, 'stackTraceLimit', before)
  }
}

/** Raises the limit so that stacks reach the application, unless the user has set one. Returns the undo. */
export function raiseStackLimit(): () => void {
  const isChosen = Error.stackTraceLimit !== V8_DEFAULT || /--stack-trace-limit\b/.test(nodeFlags())
  return limitStacks(isChosen ? undefined : RAISED_LIMIT)
}
