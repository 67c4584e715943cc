// Timers and a clock that keep working when the program's tests install fake ones.
import timers from 'node:timers'

type Timer = ((...args: never[]) => unknown) & { clock?: Record<string, unknown> }

/** Captures the real timer function, so that faking timers later cannot stop lastword's waits. */
function real<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const found = owner[name] as Timer
  // The fakes of Jest, Vitest and Sinon may be in place already. Their clock keeps the original.
  const original = found.clock?.[`_${name}`] ?? (found.name === name ? found : undefined)
  // Any other replacement may stop working once it is taken away, so it is not kept.
  return (original ?? ((...args: never[]) => (owner[name] as Timer)(...args))) as Owner[Name]
}

export const setTimeout = real(timers, 'setTimeout')
export const clearTimeout = real(timers, 'clearTimeout')
export const setInterval = real(timers, 'setInterval')
export const clearInterval = real(timers, 'clearInterval')
export const setImmediate = real(timers, 'setImmediate')
export const nextTick = real(process, 'nextTick')

export const sleep = (ms: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, ms))

export const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve))

/** Monotonic milliseconds. Fake timers replace Date and performance, but not uptime. */
export const now = (): number => process.uptime() * 1000

let sleepCell: Int32Array | undefined

/** Blocks the thread without spinning. */
export function sleepSync(ms: number): void {
  sleepCell ??= new Int32Array(new SharedArrayBuffer(4))
  Atomics.wait(sleepCell, 0, 0, ms)
}

/** Waits for `work`, keeping the event loop alive meanwhile. False means the deadline came first. */
export async function settlesBy(deadline: number, work: unknown): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, deadline - now()), false)
  })
  try {
    return await Promise.race([Promise.resolve(work).then(() => true), late])
  } finally {
    clearTimeout(timer)
  }
}
