import { recentPromises } from './promises'
import { waits } from './waits'

/**
 * The stack lines of the application's latest `await` that has not finished, or '' if none is known.
 * `hostFile` is a program that calls the application from outside any node_modules.
 */
export function pendingAwait(hostFile?: string): string {
  recentPromises.releaseAll()
  const awaits = [...waits.values()]
    .filter(({ at }) => at.isInApp() && at.builtIns() === '')
    .filter(({ at }) => !hostFile || !at.appLine()?.includes(hostFile))
  let wait = awaits.at(-1)
  // A caller's await begins after that of the function which it waits for, so the chain is followed inwards.
  for (const earlier of awaits.reverse()) {
    const awaited = wait?.awaited?.functionStart()
    if (awaited !== undefined && earlier.at.functionStart() === awaited) wait = earlier
  }
  return wait?.at.text() ?? ''
}
