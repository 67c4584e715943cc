import { checkValue, func } from '../options/check'
import { now, settlesBy } from '../output/clock'
import { tryGet } from '../record/read'

export type ShutdownHook = () => unknown

/** Told of a hook that threw, rejected or did not finish. */
export type HookFailure = (message: string, error?: unknown) => void

interface Entry {
  hook: ShutdownHook
  name: string
}

/** The part of the hooks' time that is kept for those behind one that hangs. */
const TAIL_SHARE = 0.05

const entries: Entry[] = []
let registered = 0

/** Runs `hook` when the process is ended by shutdown(), fatal(), a crash or a captured signal. */
export function onShutdown(hook: ShutdownHook): () => void {
  checkValue('onShutdown', 'hook', hook, func)
  const entry = { hook, name: hook.name || `#${registered + 1}` }
  registered++
  entries.push(entry)
  return () => {
    if (entries.includes(entry)) entries.splice(entries.indexOf(entry), 1)
  }
}

export const hasHooks = (): boolean => entries.length > 0

/** Starts every hook, last in first out, for a caller that cannot wait. */
export function startHooks(onFailure: HookFailure): void {
  for (let entry; (entry = entries.pop());) void start(entry, onFailure)
}

/** Runs the hooks in order for as long as they finish at once. The rest are left to runHooks(). */
export function runHooksUntilAsync(onFailure: HookFailure): void {
  for (let entry; (entry = entries.pop());) {
    const { hook, name } = entry
    try {
      const result = hook()
      if (typeof tryGet(result, 'then') !== 'function') continue
      const pending = Promise.resolve(result)
      // Its failure is reported when runHooks() gets to it.
      pending.catch(() => {})
      return void entries.push({ hook: () => pending, name })
    } catch (error) {
      onFailure(`The shutdown hook ${name} failed`, error)
    }
  }
}

/**
 * Runs the hooks one after another. The next one starts beside an unfinished one only in the tail
 * of the time, which the hooks that are left then share.
 */
export async function runHooks(deadline: number, onFailure: HookFailure): Promise<void> {
  const tailStart = deadline - (deadline - now()) * TAIL_SHARE
  const running = new Map<Entry, Promise<unknown>>()
  for (let entry; (entry = entries.pop());) {
    const current = entry
    const waitUntil =
      now() < tailStart && running.size === 0
        ? tailStart
        : now() + (deadline - now()) / (entries.length + 1)
    const done = start(current, onFailure).then(() => running.delete(current))
    running.set(current, done)
    await settlesBy(waitUntil, done)
  }
  await settlesBy(deadline, Promise.all(running.values()))
  for (const { name } of running.keys())
    onFailure(`The shutdown hook ${name} did not finish in time`)
}

async function start({ hook, name }: Entry, onFailure: HookFailure): Promise<void> {
  try {
    await hook()
  } catch (error) {
    onFailure(`The shutdown hook ${name} failed`, error)
  }
}
