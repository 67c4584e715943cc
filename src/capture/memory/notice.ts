import type { Frame } from '../../traceback/types'

/** A function, and about how many bytes it has allocated that are still in use. */
export interface Holder extends Frame {
  bytes: number
}

/** The `memory` field of a record. */
export interface MemoryFinding {
  /** Which limit is near. The last two are on the resident memory of the process. */
  limit: 'heap' | 'container' | 'limitBytes'
  limitBytes: number
  usedBytes: number
  growthBytesPerSecond: number
  /** What a growing Map, Set or array may need at once for its next, larger copy. */
  nextResizeBytes?: number
  /** Where most of the growth is. */
  where: 'heap' | 'buffers' | 'native'
  heapBytes: number
  externalBytes: number
  rssBytes: number
  /** Largest first. Empty if the growth is outside the heap. */
  holders: Holder[]
}

/** The `memory` field and the frames of a record that has been logged. Both are masked. */
export interface MemoryNotice {
  memory: MemoryFinding
  frames: Frame[]
}

/**
 * Carries each MemoryNotice, and undefined once memory use is low again. `lastword run` listens here,
 * because a channel reaches it from any version of this package.
 */
export const MEMORY_CHANNEL = 'lastword:memory'
