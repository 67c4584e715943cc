import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { now } from '../../output/clock'

/** The memory in use at one moment, in bytes. It includes garbage that is not collected yet. */
export interface Usage {
  at: number
  heap: number
  /** The part of `heap` that is in the young generation. */
  young: number
  /** What the heap takes of `rss`, with its free space. */
  heapResident: number
  /** Buffers, and whatever else native code has declared to V8. */
  external: number
  rss: number
  /** What a growing Map, Set or array may ask for at once, on top of these. */
  nextResize: number
}

/** Bounds on how much larger each copy is than the last. An array grows by half, and a Map doubles. */
const LEAST_FACTOR = 1.3
const MOST_FACTOR = 4.5
/** This many jumps in a row, each larger than the last, are taken for one growing Map, Set or array. */
const JUMPS = 3

/**
 * A Map, Set or array grows by moving to a larger copy, and needs room for both at once. So it can
 * end a process whose heap is half empty. This spots one by the jumps in V8's space for large objects.
 */
class ResizeTracker {
  private lastBytes: number | undefined
  private largestJump = 0
  private jumps = 0

  /** Given the size of the large-object space, returns the bytes that the next copy may need, or 0. */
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

export class UsageReader {
  private readonly resizes = new ResizeTracker()
  private rss = 0

  read(): Usage {
    const heap = getHeapStatistics()
    let young = 0
    let large = 0
    for (const { space_name: name, space_used_size: size } of getHeapSpaceStatistics()) {
      if (name.startsWith('new_')) young += size
      if (name.endsWith('large_object_space')) large += size
    }
    try {
      this.rss = process.memoryUsage.rss()
    } catch {
      // Linux reads this from a file, which fails when descriptors run out. The last reading stands.
    }
    return {
      at: now(),
      heap: heap.used_heap_size,
      young,
      heapResident: heap.total_physical_size,
      external: heap.external_memory,
      rss: this.rss,
      nextResize: this.resizes.nextResize(large),
    }
  }
}

/** Gives a function that collects the young generation, which takes about a millisecond. */
export function youngCollector(): () => void {
  type Collect = (options: { type: 'minor' }) => void
  const find = (): Collect | undefined => runInNewContext('globalThis.gc') as Collect | undefined
  let collect = find()
  if (!collect) {
    // Only a context that is made while the flag is on has gc(), so the program sees no change.
    setFlagsFromString('--expose-gc')
    collect = find()
    setFlagsFromString('--no-expose-gc')
  }
  return () => collect?.({ type: 'minor' })
}
