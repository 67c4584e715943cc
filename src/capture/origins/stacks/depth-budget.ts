import { now } from '../../../output/clock'
import { CallStack, swapStackLimit } from './call-stack'

const WHOLE_PER_SECOND = 20
/** The last few of those are read, to see how far down the application's calls are. */
const READ_PER_SECOND = 2
const WHOLE_AFTER_MISS_MS = 60_000

/**
 * Each call in a stack costs about a microsecond. So where stacks are taken many times a second,
 * most of them go only as deep as the application's calls have been seen to be.
 */
export class DepthBudget {
  private needed = 1
  /** How many more whole stacks there are in this second. */
  private left = 0
  private secondEndsAt = 0
  private wholeUntil = 0

  constructor(private readonly wholeDepth: number) {}

  /** The depth for one more stack, which must then be given to adopt(). */
  nextDepth(): number {
    const time = now()
    if (time > this.secondEndsAt) {
      this.secondEndsAt = time + 1000
      this.left = WHOLE_PER_SECOND
    }
    return --this.left >= 0 || time < this.wholeUntil ? this.wholeDepth : this.needed
  }

  adopt(holder: Error, ownCalls: number): CallStack {
    const stack = new BudgetedStack(holder, ownCalls, this)
    if (this.left >= 0 && this.left < READ_PER_SECOND) this.learn(stack)
    return stack
  }

  /** As CallStack.take(). */
  take(ownCalls: number): CallStack {
    const limit = swapStackLimit(1 + ownCalls + this.nextDepth())
    const holder = new Error()
    swapStackLimit(limit)
    return this.adopt(holder, 1 + ownCalls)
  }

  /** Work has failed. If its stack was cut too short, the next ones are not. */
  noteFailed(stack: CallStack): void {
    if (stack.appLine()) this.learn(stack)
    else if (stack.frames().length + stack.ownCallsLeftOut === this.needed)
      this.wholeUntil = now() + WHOLE_AFTER_MISS_MS
  }

  /** A fingerprint takes the application's newest call and its caller, so both must be in reach. */
  private learn(stack: CallStack): void {
    const frames = stack.frames()
    const own = frames.filter((frame) => frame.inApp)
    const newest = own.at(-1)
    if (!newest) return
    const caller = own.findLast(
      (one) => one.function !== newest.function || one.file !== newest.file,
    )
    const depth = frames.length - frames.lastIndexOf(caller ?? newest) + stack.ownCallsLeftOut
    this.needed = Math.max(this.needed, depth)
  }
}

export class BudgetedStack extends CallStack {
  constructor(
    holder: Error,
    ownCalls: number,
    readonly budget: DepthBudget,
  ) {
    super(holder, ownCalls)
  }
}
