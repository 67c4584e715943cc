import type { CallStack } from '../stacks/call-stack'
import { waitsByDesign } from '../idle'
import type { Wait } from '../waits'

/** What is known of the process when its event loop has run empty. */
export interface EmptyLoop {
  waits: Wait[]
  /** Node's word that a top-level await has not settled. */
  isModuleUnfinished: boolean
  hasServer: boolean
}

/**
 * The application's awaits that show it did not get to its end: those of a function whose result
 * nothing awaits, such as `main()`, and those that they wait for in turn.
 */
export function stuckAwaits({ waits, isModuleUnfinished, hasServer }: EmptyLoop): Wait[] {
  const byPromise = new Map<string | undefined, Wait[]>()
  for (const wait of waits) {
    const key = wait.awaited && promiseKey(wait.awaited)
    if (key) byPromise.set(key, [...(byPromise.get(key) ?? []), wait])
  }

  /** What in the end takes the result of a promise. Undefined stands for nothing at all. */
  function takersOf(key: string | undefined, seen = new Set<unknown>()): (Wait | undefined)[] {
    if (seen.has(key)) return []
    seen.add(key)
    // A function that awaits itself is no reason to leave it out.
    const waiters = (byPromise.get(key) ?? []).filter(({ at }) => at.functionStart() !== key)
    if (waiters.length === 0) return [undefined]
    return waiters.flatMap((waiter) => {
      const next = waiter.follower ?? (isPlainThen(waiter.at) ? waiter.at : undefined)
      return next ? takersOf(promiseKey(next), seen) : waiter
    })
  }

  const awaits = waits
    .filter(({ at }) => at.isInApp() && at.builtIns() === '')
    .map((wait) => ({ wait, takers: takersOf(wait.at.functionStart()) }))
  const stuck = new Set<Wait>()
  for (const { wait, takers } of awaits) {
    // Any taker decides for itself whether it still wants the result: an await, a race or a library.
    const isUnawaited = takers.includes(undefined) && !waitsByDesign(wait, hasServer)
    if (isUnawaited || (isModuleUnfinished && isTopLevel(wait.at))) stuck.add(wait)
  }
  const takenAt = awaits.map(({ takers }) => takers.map((taker) => taker?.at.appLine()))
  // A Set's iteration takes in what is added on the way.
  for (const outer of stuck) {
    const line = outer.at.appLine()
    awaits.forEach(({ wait }, index) => takenAt[index]?.includes(line) && stuck.add(wait))
  }
  // The module's own await may have begun before the capture did.
  return stuck.size === 0 && isModuleUnfinished ? awaits.map(({ wait }) => wait) : [...stuck]
}

/** An await does not say which call of its function it is in, so all calls of a function count as one. */
const promiseKey = (madeAt: CallStack): string | undefined =>
  madeAt.builtIns() === '' ? madeAt.functionStart() : madeAt.text()

const isTopLevel = (at: CallStack): boolean => at.functionStart()?.endsWith(':1:1') === true

/** As in `main().catch(report)`. Inside `new Promise` it is more likely one side of a timeout. */
function isPlainThen(at: CallStack): boolean {
  const isInExecutor = at.frames().some((frame) => frame.function === 'new Promise')
  return at.isInApp() && /^then(?: catch| finally)?$/.test(at.builtIns()) && !isInExecutor
}
