import type { AsyncLocalStorage } from 'node:async_hooks'
import { clearTimeout, nextTick, setTimeout } from '../output/clock'
import { isServerClosing } from '../runtime/activity'
import { newAsyncStorage } from '../runtime/async-storage'
import type { Cause } from './cause'

interface Entry {
  cause: Cause
  isLikelyCode: (code: number) => boolean
  isSameTick: boolean
  /** What the program set `process.exitCode` to while it dealt with the cause. */
  chosenCode?: number
}

/**
 * The latest record that has not ended the process but may lead the program to end it, such as a
 * crash that the program's own listener takes. It counts for its logger's `timeoutMs`.
 */
export class PossibleCause {
  private entry: Entry | undefined
  private timer: NodeJS.Timeout | undefined
  private reactions: AsyncLocalStorage<true> | undefined

  /** An exit with a likely code is put down to `cause` even where it cannot be traced to it. */
  set(cause: Cause, isLikelyCode: Entry['isLikelyCode']): void {
    const entry: Entry = { cause, isLikelyCode, isSameTick: true }
    const before = process.exitCode
    this.entry = entry
    nextTick(() => {
      entry.isSameTick = false
      if (process.exitCode !== before) entry.chosenCode = Number(process.exitCode)
      // The callback of close() runs in the context of the last connection, and cannot be traced.
      if (isServerClosing()) entry.isLikelyCode = () => true
    })
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.forget(), cause.timeoutMs).unref()
  }

  /** Runs the program's reaction to the cause, so that an exit from it is traced across awaits. */
  trace<Result>(reaction: () => Result): Result {
    if (!this.entry?.isSameTick) return reaction()
    return (this.reactions ??= newAsyncStorage()).run(true, reaction)
  }

  /** The cause, if an exit with this code, here and now, follows from it. */
  behind(code: number): Cause | undefined {
    if (!this.entry) return undefined
    const { cause, isLikelyCode, isSameTick, chosenCode } = this.entry
    const isTraced = isSameTick || this.reactions?.getStore() === true
    return isTraced || (code !== 0 && (code === chosenCode || isLikelyCode(code)))
      ? cause
      : undefined
  }

  private forget(): void {
    this.reactions?.disable()
    this.entry = this.reactions = undefined
  }
}
