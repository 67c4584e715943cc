import type { CallStack } from '../stacks/call-stack'
import { isIdleWait } from './source'
import { type Wait, waits } from './waits'

/** What is known of the process when its event loop has run empty. */
interface EmptyLoop {
  /** Node's exit code says that a top-level await has not settled. */
  isModuleUnfinished: boolean
  hasServer: boolean
}

/**
 * The awaits which show that the application did not get to its end: those in a function whose
 * result nothing awaits, such as `main()`, and those in the functions that it waits for in turn.
 */
export function findStuckAwaits({ isModuleUnfinished, hasServer }: EmptyLoop): Wait[] {
  const byPromise = new Map<string | undefined, Wait[]>()
  for (const wait of waits.values()) {
    const key = wait.awaited && promiseKey(wait.awaited)
    if (key) byPromise.set(key, [...(byPromise.get(key) ?? []), wait])
  }

  /** The waits that finally consume a promise's result. `undefined` marks a chain that has none. */
  function consumersOf(key: string | undefined, seen = new Set<unknown>()): (Wait | undefined)[] {
    if (seen.has(key)) return []
    seen.add(key)
    // A recursive function does not count as its own consumer.
    const waiters = (byPromise.get(key) ?? []).filter(({ at }) => at.functionStart() !== key)
    if (waiters.length === 0) return [undefined]
    return waiters.flatMap((waiter) => {
      const next = waiter.adopter ?? (isChainedThen(waiter.at) ? waiter.at : undefined)
      return next ? consumersOf(promiseKey(next), seen) : waiter
    })
  }

  const awaits = [...waits.values()]
    .filter(({ at }) => at.isInApp() && at.builtIns() === '')
    .map((wait) => ({ wait, consumers: consumersOf(wait.at.functionStart()) }))
  const stuck = new Set<Wait>()
  for (const { wait, consumers } of awaits) {
    // A consumer, such as a race or a library, may no longer want the result.
    const isUnawaited = consumers.includes(undefined) && !isIdleWait(wait, hasServer)
    const isTopLevel = wait.at.functionStart()?.endsWith(':1:1')
    if (isUnawaited || (isModuleUnfinished && isTopLevel)) stuck.add(wait)
  }
  const consumerLines = awaits.map(({ consumers }) => consumers.map((one) => one?.at.appLine()))
  // The loop also visits the waits that it adds to the set.
  for (const outer of stuck) {
    const line = outer.at.appLine()
    awaits.forEach(({ wait }, index) => consumerLines[index]?.includes(line) && stuck.add(wait))
  }
  // The module's own await is unknown if it began before the capture did.
  return stuck.size === 0 && isModuleUnfinished ? awaits.map(({ wait }) => wait) : [...stuck]
}

/** An await does not say which call of its function it is in, so all calls of a function share a key. */
const promiseKey = (createdAt: CallStack): string | undefined =>
  createdAt.builtIns() === '' ? createdAt.functionStart() : createdAt.text()

/**
 * Whether a then() only passes the result on, as in `main().catch(report)`. One inside `new Promise`
 * is more likely one side of a timeout.
 */
function isChainedThen(at: CallStack): boolean {
  const isInExecutor = at.frames().some((frame) => frame.function === 'new Promise')
  return at.isInApp() && /^then(?: catch| finally)?$/.test(at.builtIns()) && !isInExecutor
}
