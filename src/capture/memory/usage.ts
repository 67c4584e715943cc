import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { now } from '../../output/clock'

/** The memory in use at one moment, in bytes. It includes garbage that is not collected yet. */
export interface Usage {
  at: number
  heap: number
  /** What the heap takes of `rss`, with its free space. */
  heapResident: number
  /** Buffers, and whatever else native code has declared to V8. */
  external: number
  rss: number
}

export function readUsage(): Usage {
  const heap = getHeapStatistics()
  return {
    at: now(),
    heap: heap.used_heap_size,
    heapResident: heap.total_physical_size,
    external: heap.external_memory,
    rss: readRss(),
  }
}

let lastRss = 0

function readRss(): number {
  try {
    lastRss = process.memoryUsage.rss()
  } catch {
    // Linux has it in a file, and the process is out of descriptors. The heap can still be watched.
  }
  return lastRss
}

/** The part of `Usage.heap` that is in the young generation. */
export function youngBytes(): number {
  return getHeapSpaceStatistics()
    .filter((space) => space.space_name.startsWith('new_'))
    .reduce((sum, space) => sum + space.space_used_size, 0)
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
