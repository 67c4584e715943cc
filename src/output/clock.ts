import { clearTimeout, setTimeout } from 'node:timers'

/** Monotonic milliseconds. Fake timers replace Date and performance, but not uptime. */
export const now = (): number => process.uptime() * 1000

let neverWoken: Int32Array | undefined

/** Blocks the thread without spinning. */
export function sleepSync(ms: number): void {
  neverWoken ??= new Int32Array(new SharedArrayBuffer(4))
  Atomics.wait(neverWoken, 0, 0, ms)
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
