import type { CallStack } from '../stacks/call-stack'
import type { StackOwner } from '../stacks/recent-list'
import { addWait, removeWait, type Wait } from './waits'

/** A rejection at one step of its way from promise to promise, with the best stack found so far. */
export interface Rejection {
  reason: unknown
  kind: 'thrown' | 'started'
  stack: CallStack | undefined
  /** The rejection has reached the application's code, so later steps keep its stack. */
  isFinal: boolean
}

let lastId = 0

/**
 * What is known of one promise. V8 creates a promise for each `then` and each `await`, whose parent
 * is the promise that it waits for. This folder calls such a promise a reaction.
 */
export class TracedPromise implements StackOwner {
  /** A promise that was created later has a higher id. */
  readonly id = ++lastId
  isSettled = false
  /** The promise was resolved with another promise or a thenable, and adopts that one's result. */
  isAdopting = false
  /** For the reaction through which a promise adopts a result: where that promise was created. */
  adopter: CallStack | undefined
  /** The stack of the call that settled the promise. A reaction has none. */
  settledAt: CallStack | undefined
  /** The reaction whose code settled the promise. */
  settledBy: TracedPromise | undefined
  /** Set once the promise is known to be rejected. */
  rejection: Rejection | undefined
  /** For a reaction: the rejection that its handler received. */
  received: Rejection | undefined
  /** The promise was still pending when it left the RecentList. */
  isLongLived = false
  private readonly isReaction: boolean
  private wait: Wait | undefined

  /** A reaction has `parent`, and that promise's trace as `awaited`, until it runs. */
  constructor(
    readonly createdAt: CallStack,
    public parent: Promise<unknown> | undefined,
    public awaited: TracedPromise | undefined,
  ) {
    this.isReaction = parent !== undefined
  }

  /** Any other promise is a reaction, or is created by a built-in such as `new Promise`. */
  isOfAsyncFunction(): boolean {
    return !this.isReaction && this.createdAt.builtIns() === ''
  }

  stopWaiting(): void {
    if (this.wait) removeWait(this.wait)
    this.parent = this.awaited = this.adopter = this.wait = undefined
  }

  isFinished(): boolean {
    return this.isSettled
  }

  discardStack(): void {
    this.createdAt.discard()
    this.settledAt = this.settledBy = undefined
  }

  keepStack(): void {
    this.isLongLived = true
    this.createdAt.text()
    if (this.parent) this.wait = addWait(this.createdAt, this.awaited?.createdAt, this.adopter)
  }
}
