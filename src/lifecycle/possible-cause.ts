import type { AsyncLocalStorage } from 'node:async_hooks'
import { clearTimeout, nextTick, setTimeout } from '../output/clock'
import { isServerClosing } from '../runtime/activity'
import { newAsyncStorage } from '../runtime/async-storage'
import type { Cause } from './cause'

interface Candidate {
  cause: Cause
  isLikelyCode: (code: number) => boolean
  /** Whether the tick in which the cause was set is still running. */
  isSameTick: boolean
  /** What the program set `process.exitCode` to while it dealt with the cause. */
  chosenCode?: number
}

/**
 * The latest record that has not ended the process but may lead the program to end it, such as a
 * crash that the program's own listener takes. It counts for its logger's `timeoutMs`.
 */
export class PossibleCause {
  private candidate: Candidate | undefined
  private timer: NodeJS.Timeout | undefined
  private reactions: AsyncLocalStorage<true> | undefined

  /** An exit with a code that `isLikelyCode` accepts is blamed on `cause`, wherever it is made. */
  set(cause: Cause, isLikelyCode: Candidate['isLikelyCode']): void {
    const candidate: Candidate = { cause, isLikelyCode, isSameTick: true }
    const before = process.exitCode
    this.candidate = candidate
    nextTick(() => {
      candidate.isSameTick = false
      if (process.exitCode !== before) candidate.chosenCode = Number(process.exitCode)
      // The callback of server.close() runs in the async context of the last connection, where
      // runReaction() cannot follow it. So any exit counts while a server is closing.
      if (isServerClosing()) candidate.isLikelyCode = () => true
    })
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.forget(), cause.timeoutMs).unref()
  }

  /** Runs a listener or handler of the cause. An exit that it makes counts, after an await too. */
  runReaction<Result>(reaction: () => Result): Result {
    if (!this.candidate?.isSameTick) return reaction()
    return (this.reactions ??= newAsyncStorage()).run(true, reaction)
  }

  /** The cause, if an exit with this code, here and now, follows from it. */
  causeOfExit(code: number): Cause | undefined {
    if (!this.candidate) return undefined
    const { cause, isLikelyCode, isSameTick, chosenCode } = this.candidate
    const isInReaction = isSameTick || this.reactions?.getStore() === true
    return isInReaction || (code !== 0 && (code === chosenCode || isLikelyCode(code)))
      ? cause
      : undefined
  }

  private forget(): void {
    this.reactions?.disable()
    this.candidate = this.reactions = undefined
  }
}
