import type { CallStack } from '../stacks/call-stack'

/** Counts the reactions that have been pending for a while and have the same stacks. */
export interface Wait {
  key: string
  /** The stack of the `await` or the `then`. */
  at: CallStack
  /** Where the awaited promise was created. */
  awaited: CallStack | undefined
  /** Where the promise was created that adopts the result, as in `return promise`. */
  adopter: CallStack | undefined
  count: number
}

/** Promises that never settle are common, so only their stacks are kept, and only this many. */
const MAX_WAITS = 2000

/** The waits by their keys, oldest first. */
export const waits = new Map<string, Wait>()

export function addWait(at: CallStack, awaited?: CallStack, adopter?: CallStack): Wait | undefined {
  const key = `${at.text()}\n${awaited?.text()}\n${adopter?.text()}`
  let wait = waits.get(key)
  if (!wait && waits.size < MAX_WAITS)
    waits.set(key, (wait = { key, at, awaited, adopter, count: 0 }))
  if (wait) wait.count++
  return wait
}

export function removeWait(wait: Wait): void {
  if (--wait.count === 0 && waits.get(wait.key) === wait) waits.delete(wait.key)
}
