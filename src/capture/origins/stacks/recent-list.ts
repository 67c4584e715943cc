import { setImmediate, setTimeout } from '../../../output/clock'

/** An operation or a promise, with a stack that has not been formatted. */
export interface StackOwner {
  /** Whether it can no longer fail. */
  isFinished(): boolean
  discardStack(): void
  /** Formats the stack for later use, because the owner is still pending. */
  keepStack(): void
}

/** Finished items are removed after this many more, while they are still cheap to garbage-collect. */
const SWEEP_AFTER = 32
/** The bound for a program that starts work without ever returning to the event loop. */
const MAX_ITEMS = 4096
const AGE_MS = 1000

/**
 * An unformatted stack keeps the objects of its calls alive. Those may include an earlier operation
 * with its own stack, and so on without end. So this list discards each stack once its owner has
 * finished, or formats it after a second or two.
 */
export class RecentList<Item extends StackOwner> {
  private young: Item[] = []
  private old: Item[] = []
  private sweepAt = SWEEP_AFTER
  private hasTimer = false

  add(item: Item): void {
    const count = this.young.push(item)
    if (count >= MAX_ITEMS) release(this.young.splice(0, MAX_ITEMS / 2))
    if (count >= this.sweepAt) {
      this.sweepAt = Infinity
      // By the next turn, finished items have emitted their errors and reported their rejections.
      setImmediate(this.sweep).unref()
    }
    if (!this.hasTimer) this.startTimer()
  }

  findNewest(test: (item: Item) => boolean): Item | undefined {
    return this.young.findLast(test) ?? this.old.findLast(test)
  }

  /** Discards or formats every stack now. */
  releaseAll(): void {
    release([...this.old.splice(0), ...this.young.splice(0)])
  }

  private readonly sweep = (): void => {
    this.young = this.young.filter((item) => !item.isFinished() || void item.discardStack())
    this.sweepAt = Math.min(this.young.length * 2 + SWEEP_AFTER, MAX_ITEMS - 1)
  }

  private startTimer(): void {
    this.hasTimer = true
    setTimeout(() => {
      this.hasTimer = false
      release(this.old)
      this.sweep()
      this.old = this.young.splice(0)
      if (this.old.length > 0) this.startTimer()
    }, AGE_MS).unref()
  }
}

function release(items: StackOwner[]): void {
  for (const item of items) {
    if (item.isFinished()) item.discardStack()
    else item.keepStack()
  }
}
