import { channel } from 'node:diagnostics_channel'
import { type Instance, POLICY } from '../../logger/internals'
import { report } from '../../logger/report'
import { exceptionData } from '../../record/exception'
import type { Policy } from '../../record/policy'
import { framesOf } from '../../traceback/frames'
import type { ExceptionData, Frame } from '../../traceback/types'
import { flushWithoutWaiting } from '../watchdog/flush'
import { type Locate, topAllocators } from './holders'
import { MIB } from './limits'
import { MEMORY_CHANNEL, type MemoryFinding, type MemoryNotice } from './notice'
import type { ProfileNode } from './profiler'

const TYPE = 'MemoryNearLimit'

/** A source map takes several times its size on the heap, so one that may not fit is not read. */
const HEAP_BYTES_PER_SOURCE_BYTE = 8
const LEAST_SOURCE_BYTES = MIB / 4

const SUBJECTS: Record<MemoryFinding['limit'], string> = {
  heap: "the heap's limit",
  container: "the container's limit",
  limitBytes: 'limitBytes',
}
const PLACES: Record<MemoryFinding['where'], string> = {
  heap: '',
  buffers: '. Most of it is outside the heap, in Buffers or ArrayBuffers',
  native: '. Most of it is outside the heap, in native code or worker threads',
}

/** What is known when a limit is found to be near. It takes no regular expression to gather. */
export interface Evidence {
  figures: Omit<MemoryFinding, 'holders'>
  profile: ProfileNode
  /** How much may still be allocated before any limit is reached. */
  roomBytes: number
}

/** Logs and flushes the record. `calls` is the stack of the thread, if it was interrupted. */
export function logFinding(logger: Instance, evidence: Evidence, calls: string): void {
  const { figures, profile, roomBytes } = evidence
  const policy = withinRoom(logger[POLICY], roomBytes)
  const running = calls.split('\n').filter(Boolean)
  const isOnHeap = figures.where === 'heap'
  const allocators = isOnHeap ? topAllocators(profile, running, locator(policy)) : []

  const message = describe(figures)
  const serialize = (stack: string[], rules: Policy): ExceptionData => {
    const error = Object.assign(new Error(message), { name: TYPE })
    error.stack = [`${TYPE}: ${message}`, ...stack].join('\n')
    return exceptionData(error, rules)
  }
  const exception = serialize(allocators[0]?.calls ?? running, policy)
  // By way of an error, a holder's source is read and masked like that of any frame.
  const oneLine = { ...policy, ownFrames: { ...policy.ownFrames, limit: -1, contextLines: 0 } }
  const holders = allocators.map(({ bytes, calls }) => {
    const { sourceColumn, sourceIndent, ...frame } = serialize(calls, oneLine).frames[0] ?? {}
    return { bytes, ...frame }
  })

  const memory: MemoryFinding = { ...figures, holders }
  report(logger, { level: 'error', origin: 'memory', message, exception, fields: { memory } })
  flushWithoutWaiting(logger)
  publishNotice({ memory, frames: exception.frames })
}

export function publishNotice(notice: MemoryNotice | undefined): void {
  channel(MEMORY_CHANNEL).publish(notice)
}

/** Only the numbers vary for one cause, so that its records share a fingerprint. */
function describe(figures: Evidence['figures']): string {
  const { limit, limitBytes, usedBytes, growthBytesPerSecond, where } = figures
  const percent = Math.round((100 * usedBytes) / limitBytes)
  const size = `${Math.round(usedBytes / MIB)} of ${Math.round(limitBytes / MIB)} MiB`
  const rate = `${Number((growthBytesPerSecond / MIB).toPrecision(2))} MiB/s`
  return `Memory is at ${percent}% of ${SUBJECTS[limit]} (${size}) and grows by ${rate}${PLACES[where]}`
}

function withinRoom(policy: Policy, roomBytes: number): Policy {
  const affordable = Math.max(roomBytes / HEAP_BYTES_PER_SOURCE_BYTE, LEAST_SOURCE_BYTES)
  const sourceBytes = Math.min(policy.ownFrames.sourceBytes, Math.floor(affordable))
  return { ...policy, ownFrames: { ...policy.ownFrames, sourceBytes } }
}

function locator({ ownFrames }: Policy): Locate {
  const options = { ...ownFrames, limit: undefined, source: false }
  const frames = new Map<string, Frame | undefined>()
  return (call) => {
    if (!frames.has(call)) frames.set(call, framesOf({ header: '', body: call }, options)[0])
    return frames.get(call)
  }
}
