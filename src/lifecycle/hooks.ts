import { checkValue, func } from '../options/check'
import { now, settlesBy } from '../output/clock'
import { tryGet } from '../record/read'

export type ShutdownHook = () => unknown

/** Reports a hook that threw, rejected or did not finish. */
export type HookFailure = (message: string, error?: unknown) => void

interface NamedHook {
  hook: ShutdownHook
  name: string
}

/** The part of the hooks' time that is kept for those behind one that hangs. */
const TAIL_SHARE = 0.05

/** The hooks that have not started. The last one is the next to run. */
const waitingHooks: NamedHook[] = []
let registeredCount = 0

/**
 * Runs `hook` when the process is ended by shutdown(), fatal(), a crash or a captured signal. Hooks
 * run last in, first out, within the logger's `timeoutMs`. Returns a function that removes the hook.
 *
 * @example
 * declare const pool: { end(): Promise<void> }
 * onShutdown(() => pool.end())
 */
export function onShutdown(hook: ShutdownHook): () => void {
  checkValue('onShutdown', 'hook', hook, func)
  const entry = { hook, name: hook.name || `#${registeredCount + 1}` }
  registeredCount++
  waitingHooks.push(entry)
  return () => {
    if (waitingHooks.includes(entry)) waitingHooks.splice(waitingHooks.indexOf(entry), 1)
  }
}

export const hasHooks = (): boolean => waitingHooks.length > 0

/** Starts every hook, last in first out, for a caller that cannot wait. */
export function startHooks(onFailure: HookFailure): void {
  for (let entry; (entry = waitingHooks.pop());) void runHook(entry, onFailure)
}

/** Runs the hooks in order for as long as they finish at once. The rest are left to runHooks(). */
export function runHooksUntilAsync(onFailure: HookFailure): void {
  for (let entry; (entry = waitingHooks.pop());) {
    const { hook, name } = entry
    try {
      const result = hook()
      if (typeof tryGet(result, 'then') !== 'function') continue
      const pending = Promise.resolve(result)
      // runHooks() awaits this promise later, and reports a rejection then.
      pending.catch(() => {})
      return void waitingHooks.push({ hook: () => pending, name })
    } catch (error) {
      onFailure(`The shutdown hook ${name} failed`, error)
    }
  }
}

/**
 * Runs the hooks one after another. If one is still running when the last TAIL_SHARE of the time
 * begins, the others start beside it, each after an equal part of what is left.
 */
export async function runHooks(deadline: number, onFailure: HookFailure): Promise<void> {
  const tailStart = deadline - (deadline - now()) * TAIL_SHARE
  const running = new Map<NamedHook, Promise<unknown>>()
  for (let entry; (entry = waitingHooks.pop());) {
    const current = entry
    const waitUntil =
      now() < tailStart && running.size === 0
        ? tailStart
        : now() + (deadline - now()) / (waitingHooks.length + 1)
    const done = runHook(current, onFailure).then(() => running.delete(current))
    running.set(current, done)
    await settlesBy(waitUntil, done)
  }
  await settlesBy(deadline, Promise.all(running.values()))
  for (const { name } of running.keys())
    onFailure(`The shutdown hook ${name} did not finish in time`)
}

async function runHook({ hook, name }: NamedHook, onFailure: HookFailure): Promise<void> {
  try {
    await hook()
  } catch (error) {
    onFailure(`The shutdown hook ${name} failed`, error)
  }
}
