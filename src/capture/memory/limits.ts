import { totalmem } from 'node:os'
import { getHeapStatistics } from 'node:v8'
import { nodeFlags } from '../../runtime/node'
import type { MemoryFinding } from './notice'

export const MIB = 1024 * 1024

/** V8 reserves two semi-spaces, and as much as one for young objects that are large. */
const SEMI_SPACES = 3
/** The most that V8 gives the young generation when it divides --max-heap-size itself. */
const YOUNG_SHARE = 1 / 10

export interface Limit {
  name: MemoryFinding['limit']
  bytes: number
}

/**
 * The heap is full when the old generation is. V8 reports only the sum of both generations, so the
 * young one is taken off: `defaultYoungBytes`, unless a flag has changed its size.
 */
export function heapLimit(defaultYoungBytes: number): Limit {
  const total = getHeapStatistics().heap_size_limit
  const semiSpace = sizeFlag('max-semi-space-size')
  const isDivided = sizeFlag('max-heap-size') !== undefined
  const young = semiSpace ? SEMI_SPACES * semiSpace : isDivided ? total * YOUNG_SHARE : undefined
  const old = young ? (sizeFlag('max-old-space-size') ?? total - young) : total - defaultYoungBytes
  // The flags mislead if the program has changed NODE_OPTIONS since it started.
  return { name: 'heap', bytes: Math.round(old > 0 && old < total ? old : total) }
}

/** The lower of the container's limit and the user's, if there is either. */
export function processLimit(limitBytes = Infinity): Limit | undefined {
  // Without a limit, this is 0, undefined or a huge number, by the version of Node and of cgroups.
  const constrained = process.constrainedMemory()
  if (constrained > 0 && constrained < Math.min(limitBytes, totalmem())) {
    return { name: 'container', bytes: constrained }
  }
  return limitBytes === Infinity ? undefined : { name: 'limitBytes', bytes: limitBytes }
}

/** The value in bytes of one of V8's size flags. If it is given twice, the last one counts. */
function sizeFlag(name: string): number | undefined {
  const flags = nodeFlags()
  const last = [...flags.matchAll(new RegExp(`-${name}="?(\\d+)`, 'g'))].at(-1)
  return Number(last?.[1]) * MIB || undefined
}
