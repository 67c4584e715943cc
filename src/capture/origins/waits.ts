import type { CallStack } from './stacks/call-stack'

/** All the reactions that have waited for a while with the same two stacks. */
export interface Wait {
  key: string
  /** The `await` or the `then`. */
  at: CallStack
  /** Where the promise that it waits for was made. */
  awaited: CallStack | undefined
  /** Where the promise was made that takes this result for its own, as in `return promise`. */
  follower: CallStack | undefined
  count: number
}

/** Promises that never settle are common, so only their places are kept, and only this many. */
const MAX_WAITS = 2000

const waits = new Map<string, Wait>()

export function addWait(
  at: CallStack,
  awaited: CallStack | undefined,
  follower: CallStack | undefined,
): Wait | undefined {
  const key = `${at.text()}\n${awaited?.text()}\n${follower?.text()}`
  let wait = waits.get(key)
  if (!wait && waits.size < MAX_WAITS)
    waits.set(key, (wait = { key, at, awaited, follower, count: 0 }))
  if (wait) wait.count++
  return wait
}

export function removeWait(wait: Wait): void {
  if (--wait.count === 0 && waits.get(wait.key) === wait) waits.delete(wait.key)
}

/** Oldest first. */
export const allWaits = (): Wait[] => [...waits.values()]

export const clearWaits = (): void => waits.clear()
