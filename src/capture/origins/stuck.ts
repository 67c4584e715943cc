import { waitsByDesign } from './idle'
import type { Wait } from './waits'

/**
 * The application's awaits that show it did not get to its end: one that nothing else waits for,
 * as in `main()`, and those that it waits for in turn. `isModuleUnfinished` is Node's word that a
 * top-level await is among them.
 */
export function stuckAwaits(
  waits: Wait[],
  isModuleUnfinished: boolean,
  hasServer: boolean,
): Wait[] {
  const awaits = waits.filter(({ at }) => at.isInApp() && at.builtIns() === '')
  const byFunction = new Map<string | undefined, Wait[]>()
  for (const wait of waits) {
    // Only the promise of an async function is made with no built-in.
    if (wait.awaited?.builtIns() !== '') continue
    const start = wait.awaited.functionStart()
    byFunction.set(start, [...(byFunction.get(start) ?? []), wait])
  }
  /** What waits for the result of the function that has this await. */
  const waitersOf = ({ at }: Wait): Wait[] =>
    (byFunction.get(at.functionStart()) ?? []).filter(
      (waiter) => waiter.at.functionStart() !== at.functionStart(),
    )

  const stuck = new Set(
    awaits.filter((wait) => {
      if (isModuleUnfinished && isTopLevel(wait)) return true
      const waiters = waitersOf(wait)
      return (
        (waiters.length === 0 || waiters.some(isFinalHandler)) && !waitsByDesign(wait, hasServer)
      )
    }),
  )
  // A Set's iteration takes in what is added on the way.
  for (const outer of stuck) {
    const line = outer.at.appLine() ?? ''
    for (const inner of awaits) {
      if (waitersOf(inner).some(({ at }) => at.appLines().includes(line))) stuck.add(inner)
    }
  }
  // Node is sure, even if the module's own await began before the capture did.
  return stuck.size === 0 && isModuleUnfinished ? awaits : [...stuck]
}

const isTopLevel = ({ at }: Wait): boolean => at.functionStart()?.endsWith(':1:1') === true

/**
 * As in `main().catch(report)`. Any other waiter decides for itself whether the result is still
 * wanted: an await, a race, a library, or a timeout that is made with `new Promise`.
 */
function isFinalHandler({ at }: Wait): boolean {
  const isInExecutor = at.frames().some((frame) => frame.function === 'new Promise')
  return at.isInApp() && /^then(?: catch| finally)?$/.test(at.builtIns()) && !isInExecutor
}
