import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { now } from '../../output/clock'
import { ResizeTracker } from './resizing'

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
      // Linux has it in a file, and the process is out of descriptors. The heap can still be watched.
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
