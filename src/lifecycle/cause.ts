import { wholeNumber } from '../options/check'
import type { HookFailure } from './hooks'

const MAX_EXIT_CODE = 255

/** Node's exit code for an 'uncaughtException' listener that threw. It emits no 'exit' then. */
export const LISTENER_THREW = 7

/** Node's exit code for a top-level await that never settled. */
export const UNSETTLED_AWAIT = 13

export const exitCodeRule = wholeNumber(0, MAX_EXIT_CODE)

export const isExitCode = (code: unknown): code is number => exitCodeRule.accepts(code)

/** A reason for the process to end, with the settings of the logger that it was reported to. */
export interface Cause {
  timeoutMs: number
  onHookFailure: HookFailure
  /** The record is missing where nothing says why the process ends, as with `shutdown(3)`. */
  record?: EndingRecord
  /** Set where the cause only explains the program's own process.exit(), which runs no hooks. */
  skipsHooks?: true
}

/** The record that says why the process ends. */
export interface EndingRecord {
  /** Writes the record whatever the level, to the transports that do not have it yet. */
  ensureWritten(): void
  /** Prints the record on stderr if no transport has kept it. Call it after the last flush. */
  printIfLost(): void
}

export type AnyFunction = (...args: never[]) => unknown

/** Gives the cause of an exit that no record has explained. `via` is the function that exits. */
export type ExitExplainer = (code: number, via: AnyFunction | undefined) => Cause
