import { recentPromises } from './promises'
import { waits } from './waits'

/** The stack lines of the application's latest `await` that has not finished, or '' if none is known. */
export function pendingAwait(): string {
  recentPromises.releaseAll()
  const awaits = [...waits.values()].filter(({ at }) => at.isInApp() && at.builtIns() === '')
  let wait = awaits.at(-1)
  // A caller's await begins after that of the function which it waits for, so the chain is followed inwards.
  for (const earlier of awaits.reverse()) {
    const awaited = wait?.awaited?.functionStart()
    if (awaited !== undefined && earlier.at.functionStart() === awaited) wait = earlier
  }
  return wait?.at.text() ?? ''
}
