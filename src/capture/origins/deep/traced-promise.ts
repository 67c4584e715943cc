import type { CallStack } from '../stacks/call-stack'
import type { StackHolder } from '../stacks/recent-list'
import { addWait, removeWait, type Wait } from '../waits'

/** A rejection at one step of its way from promise to promise, with the best place so far. */
export interface Rejection {
  reason: unknown
  kind: 'thrown' | 'started'
  stack: CallStack | undefined
  /** It has reached the application's code, and later steps only pass it on. */
  isFinal: boolean
}

let made = 0

/**
 * What is known of one promise. V8 makes a promise for each `then` and each `await`, whose parent
 * is the promise that it waits for. Such a one is called a reaction here.
 */
export class TracedPromise implements StackHolder {
  /** Higher for a promise that was made later. */
  readonly order = ++made
  isSettled = false
  /** It was resolved with another promise or a thenable, and takes that one's result. */
  isFollowing = false
  /** For the reaction by which it does so: where the follower was made. */
  follower: CallStack | undefined
  /** The stack of the call that settled it, unless it is a reaction. */
  settledAt: CallStack | undefined
  /** The reaction whose code settled it. */
  settledBy: TracedPromise | undefined
  /** Set once it is known to be rejected. */
  rejection: Rejection | undefined
  /** For a reaction: the rejection that it was given. */
  received: Rejection | undefined
  /** Whether it has outlasted its time in the RecentList. */
  isKept = false
  private readonly hadParent: boolean
  private wait: Wait | undefined

  /** `parent` and `awaited` are set for a reaction, until it runs. */
  constructor(
    readonly madeAt: CallStack,
    public parent: Promise<unknown> | undefined,
    public awaited: TracedPromise | undefined,
  ) {
    this.hadParent = parent !== undefined
  }

  /** Any other promise is made by a built-in such as `new Promise`, or for an `await`. */
  isOfAsyncFunction(): boolean {
    return !this.hadParent && this.madeAt.builtIns() === ''
  }

  stopWaiting(): void {
    if (this.wait) removeWait(this.wait)
    this.parent = this.awaited = this.follower = this.wait = undefined
  }

  isOver(): boolean {
    return this.isSettled
  }

  drop(): void {
    this.madeAt.drop()
    this.settledAt = this.settledBy = undefined
  }

  keep(): void {
    this.isKept = true
    this.madeAt.text()
    if (this.parent) this.wait = addWait(this.madeAt, this.awaited?.madeAt, this.follower)
  }
}
