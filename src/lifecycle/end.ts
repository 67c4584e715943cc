import { wholeNumber } from '../options/check'
import {
  cancelEnding,
  endWithin,
  finishAll,
  flushAll,
  isExiting,
  needsEventLoop,
} from '../output/pending'
import { announceEnding } from './announce'
import { hasHooks, type HookFailure, runHooks, startHooks } from './hooks'
import { runSignalExitHandlers } from './signal-exit'

/** The part of the deadline that hooks must leave to the transports. */
const FLUSH_SHARE = 0.1

const MAX_EXIT_CODE = 255

export const exitCodeRule = wholeNumber(0, MAX_EXIT_CODE)

export const isExitCode = (code: unknown): code is number => exitCodeRule.accepts(code)

export interface Ending {
  timeoutMs: number
  onHookFailure: HookFailure
  /** False where no record says why the process ends. */
  explained?: boolean
}

let failureCode = 0
let windingDown: Promise<void> | undefined

/** From here on the process ends with a failure, whatever a hook or another ending asks for. */
export function failWith(code: number): void {
  if (failureCode !== 0 || code === 0) return
  failureCode = code
  process.on('exit', keepFailure)
}

function keepFailure(): void {
  if (!Number(process.exitCode)) process.exitCode = failureCode
}

export const hasWorkToAwait = (): boolean =>
  windingDown !== undefined || hasHooks() || needsEventLoop()

/** Awaits the hooks and then the transports, under one deadline. A second call joins the first. */
export function windDown({ timeoutMs, onHookFailure }: Ending): Promise<void> {
  const deadline = endWithin(timeoutMs)
  return (windingDown ??= Promise.resolve()
    .then(() => runHooks(deadline - timeoutMs * FLUSH_SHARE, onHookFailure))
    .then(() => flushAll(deadline)))
}

/** Does what can be done without an event loop: starts the hooks that are left, and flushes. */
export function finishNow({ timeoutMs, onHookFailure }: Ending): void {
  endWithin(timeoutMs)
  startHooks(onHookFailure)
  finishAll(true)
}

/** The one place where lastword ends the process, or the worker thread that it runs in. */
export function end(how: number | NodeJS.Signals, ending: Ending): never {
  if (typeof how === 'number') failWith(how)
  const signal = typeof how === 'string' && failureCode === 0 ? how : undefined
  announceEnding({
    ...(signal ? { signal } : { code: failureCode }),
    explained: ending.explained ?? true,
  })
  if (signal)
    runSignalExitHandlers(signal, (error) =>
      ending.onHookFailure('A signal-exit handler failed', error),
    )
  finishNow(ending)
  try {
    return signal ? raise(signal) : process.exit(failureCode)
  } finally {
    // An `exit` listener threw. The second call runs no listeners.
    if (isExiting()) process.exit(failureCode)
    // Otherwise a test has replaced process.exit(), and the process goes on.
    process.off('exit', keepFailure)
    failureCode = 0
    windingDown = undefined
    cancelEnding()
  }
}

/** A supervisor tells a stop from a failure by the signal, so the process has to die of it. */
function raise(signal: NodeJS.Signals): never {
  process.removeAllListeners(signal)
  process.kill(process.pid, signal)
  // Process 1 of a container ignores a signal that it has no handler for.
  const { constants } = require('node:os') as typeof import('node:os')
  return process.exit(128 + constants.signals[signal])
}
