import { now } from '../../../output/clock'
import { CallStack, swapStackLimit } from './call-stack'

const FULL_STACKS_PER_SECOND = 20
/** The last few full stacks of a second are formatted, to learn how deep the application's calls are. */
const SAMPLES_PER_SECOND = 2
const FULL_STACKS_AFTER_MISS_MS = 60_000

/**
 * Each frame of a stack costs about a microsecond to capture. So where stacks are captured many
 * times a second, most of them go only as deep as the application's calls have been seen to be.
 */
export class DepthBudget {
  private shortDepth = 1
  private fullStacksLeft = 0
  private secondEndsAt = 0
  private allFullUntil = 0

  constructor(private readonly fullDepth: number) {}

  /** The depth for the next stack, whose error must then be given to toStack(). */
  nextDepth(): number {
    const time = now()
    if (time > this.secondEndsAt) {
      this.secondEndsAt = time + 1000
      this.fullStacksLeft = FULL_STACKS_PER_SECOND
    }
    return --this.fullStacksLeft >= 0 || time < this.allFullUntil ? this.fullDepth : this.shortDepth
  }

  toStack(error: Error, skip: number): CallStack {
    const stack = new BudgetedStack(error, skip, this)
    if (this.fullStacksLeft >= 0 && this.fullStacksLeft < SAMPLES_PER_SECOND) this.growToFit(stack)
    return stack
  }

  /** Like CallStack.capture(), with the depth that the budget allows. */
  capture(skip: number): CallStack {
    const limit = swapStackLimit(1 + skip + this.nextDepth())
    const error = new Error()
    swapStackLimit(limit)
    return this.toStack(error, 1 + skip)
  }

  /** If the stack of a failed operation was too short to reach the application, the next ones are full. */
  onFailure(stack: CallStack): void {
    if (stack.appLine()) this.growToFit(stack)
    else if (stack.frames().length + stack.removedFrames === this.shortDepth)
      this.allFullUntil = now() + FULL_STACKS_AFTER_MISS_MS
  }

  /** A fingerprint uses the application's newest call and its caller, so a short stack needs both. */
  private growToFit(stack: CallStack): void {
    const frames = stack.frames()
    const appFrames = frames.filter((frame) => frame.inApp)
    const newest = appFrames.at(-1)
    if (!newest) return
    const caller = appFrames.findLast(
      (frame) => frame.function !== newest.function || frame.file !== newest.file,
    )
    const depth = frames.length - frames.lastIndexOf(caller ?? newest) + stack.removedFrames
    this.shortDepth = Math.max(this.shortDepth, depth)
  }
}

export class BudgetedStack extends CallStack {
  constructor(
    error: Error,
    skip: number,
    readonly budget: DepthBudget,
  ) {
    super(error, skip)
  }
}
