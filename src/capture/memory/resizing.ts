/** An array grows by half and a Map doubles. A reading can show half of that, if the old copy is freed. */
const LEAST_FACTOR = 1.3
const MOST_FACTOR = 4.5
/** So many jumps in a row, each larger than the last, are taken for one collection that grows. */
const JUMPS = 3

/**
 * A Map, Set or array grows by moving to a larger copy, and needs room for both at once. So it can
 * end a process whose heap is half empty. This spots one by the jumps in V8's space for large objects.
 */
export class ResizeTracker {
  private lastBytes: number | undefined
  private largestJump = 0
  private jumps = 0

  /** Takes in the size of that space, and gives how much the next copy may need, or 0. */
  nextResize(largeBytes: number): number {
    const jump = largeBytes - (this.lastBytes ?? largeBytes)
    this.lastBytes = largeBytes
    if (largeBytes < this.largestJump / 2) this.jumps = this.largestJump = 0
    if (jump > this.largestJump * LEAST_FACTOR) {
      this.jumps = jump <= this.largestJump * MOST_FACTOR ? this.jumps + 1 : 1
      this.largestJump = jump
    }
    // Many objects that pile up jump too, but then the space is far larger than one jump.
    if (this.jumps < JUMPS || largeBytes > this.largestJump * MOST_FACTOR) return 0
    return 2 * Math.min(largeBytes, 2 * this.largestJump)
  }
}
