import { setImmediate, setTimeout } from '../../../output/clock'

/** Something that holds a stack which has not been read. */
export interface StackHolder {
  /** Whether nothing can fail any more. */
  isOver(): boolean
  /** Lets go of the stack. */
  drop(): void
  /** Turns the stack into text, because the work goes on. */
  keep(): void
}

/** Finished work is let go after this many more items, while it is still cheap to collect. */
const SWEEP_AFTER = 32
/** For a program that starts work without ever returning to the event loop. */
const MAX_ITEMS = 4096
const AGE_MS = 1000

/**
 * An unread stack keeps the objects of its calls alive, which may be earlier work with its own
 * stack, and so on without end. So each is dropped once its work is over, or read after a second or two.
 */
export class RecentList<Item extends StackHolder> {
  private young: Item[] = []
  private old: Item[] = []
  private sweepAt = SWEEP_AFTER
  private hasTimer = false

  add(item: Item): void {
    const count = this.young.push(item)
    if (count >= MAX_ITEMS) release(this.young.splice(0, MAX_ITEMS / 2))
    if (count >= this.sweepAt) {
      this.sweepAt = Infinity
      // By then the errors of finished work have been emitted, and its rejections reported.
      setImmediate(this.sweep).unref()
    }
    if (!this.hasTimer) this.startTimer()
  }

  findNewest(test: (item: Item) => boolean): Item | undefined {
    return this.young.findLast(test) ?? this.old.findLast(test)
  }

  /** Drops or reads every stack now. */
  releaseAll(): void {
    release([...this.old.splice(0), ...this.young.splice(0)])
  }

  private readonly sweep = (): void => {
    this.young = this.young.filter((item) => !item.isOver() || void item.drop())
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

function release(items: StackHolder[]): void {
  for (const item of items) {
    if (item.isOver()) item.drop()
    else item.keep()
  }
}
