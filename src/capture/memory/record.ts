import { channel } from 'node:diagnostics_channel'
import { type InternalLogger, POLICY } from '../../logger/internals'
import { logReport } from '../../logger/report'
import { exceptionData } from '../../record/exception'
import type { Policy } from '../../record/policy'
import { framesOf } from '../../traceback/extract/frames'
import type { ExceptionData, Frame, FrameOptions } from '../../traceback/types'
import { flushWithoutWaiting } from '../watchdog/flush'
import { type Locate, topAllocators } from './holders'
import { MIB } from './limits'
import { MEMORY_CHANNEL, type MemoryFinding, type MemoryNotice } from './notice'
import type { ProfileNode } from './profiler'

const TYPE = 'MemoryNearLimit'

/** Heap bytes used for each byte of a source map or script. A file that may not fit is not read. */
const MAP_COST = 20
const SCRIPT_COST = 4
const LEAST_SOURCE_BYTES = MIB / 8

const LIMIT_NAMES: Record<MemoryFinding['limit'], string> = {
  heap: "the heap's limit",
  container: "the container's limit",
  limitBytes: 'limitBytes',
}
const WHERE_TEXTS: Record<MemoryFinding['where'], string> = {
  heap: '',
  buffers: '. Most of it is outside the heap, in Buffers or ArrayBuffers',
  native: '. Most of it is outside the heap, in native code or worker threads',
}

/** What the monitor has measured when it finds a limit to be near. */
export interface Measurement {
  figures: Omit<MemoryFinding, 'holders'>
  profile: ProfileNode
  /** How much may still be allocated before any limit is reached. */
  roomBytes: number
}

/** Logs and flushes the record. `calls` is the stack of the thread, if it was interrupted. */
export function logFinding(logger: InternalLogger, measurement: Measurement, calls: string): void {
  const { figures, profile, roomBytes } = measurement
  const mapping = withFrames(logger[POLICY], {
    sourceBytes: readableBytes(logger, roomBytes / MAP_COST),
  })
  const running = calls.split('\n').filter(Boolean)
  const isOnHeap = figures.where === 'heap'
  const allocators = isOnHeap ? topAllocators(profile, running, locator(mapping)) : []

  const message = describe(figures)
  const serialize = (stack: string[], options: FrameOptions = {}): ExceptionData => {
    const error = Object.assign(new Error(message), { name: TYPE })
    error.stack = [`${TYPE}: ${message}`, ...stack].join('\n')
    const mapped = exceptionData(error, withFrames(mapping, options))
    const newest = mapped.frames.at(-1)
    if (newest?.source !== undefined || !newest?.file || !stack[0]?.includes(newest.file))
      return mapped
    // A bundle can fit where its map does not, and its own line is better than none.
    const sourceBytes = readableBytes(logger, roomBytes / SCRIPT_COST)
    return exceptionData(error, withFrames(mapping, { ...options, sourceBytes, sourceMaps: false }))
  }
  const exception = serialize(allocators[0]?.calls ?? running)
  // Each holder is serialized as an error, so that its source is read and masked like any frame's.
  const oneLine = { limit: -1, contextLines: 0 }
  const holders = allocators.map(({ bytes, calls }) => {
    const { sourceColumn, sourceIndent, ...frame } = serialize(calls, oneLine).frames[0] ?? {}
    return { bytes, ...frame }
  })

  const memory: MemoryFinding = { ...figures, holders }
  logReport(logger, { level: 'error', origin: 'memory', message, exception, fields: { memory } })
  flushWithoutWaiting(logger)
  publishNotice({ memory, frames: exception.frames })
}

export function publishNotice(notice: MemoryNotice | undefined): void {
  channel(MEMORY_CHANNEL).publish(notice)
}

/** Only the numbers vary for one cause, so that its records share a fingerprint. */
function describe(figures: Measurement['figures']): string {
  const { limit, limitBytes, usedBytes, growthBytesPerSecond, where } = figures
  const percent = Math.round((100 * usedBytes) / limitBytes)
  const size = `${Math.round(usedBytes / MIB)} of ${Math.round(limitBytes / MIB)} MiB`
  const rate = `${Number((growthBytesPerSecond / MIB).toPrecision(2))} MiB/s`
  return `Memory is at ${percent}% of ${LIMIT_NAMES[limit]} (${size}) and grows by ${rate}${WHERE_TEXTS[where]}`
}

/** The size of the largest file to read: `bytes`, but within the logger's own limit. */
function readableBytes(logger: InternalLogger, bytes: number): number {
  const { sourceBytes } = logger[POLICY].ownFrames
  return Math.min(sourceBytes, Math.floor(Math.max(bytes, LEAST_SOURCE_BYTES)))
}

function withFrames(policy: Policy, options: Partial<Policy['ownFrames']>): Policy {
  return { ...policy, ownFrames: { ...policy.ownFrames, ...options } }
}

function locator({ ownFrames }: Policy): Locate {
  const options = { ...ownFrames, limit: undefined, source: false }
  const frames = new Map<string, Frame | undefined>()
  return (call) => {
    if (!frames.has(call)) frames.set(call, framesOf({ header: '', body: call }, options)[0])
    return frames.get(call)
  }
}
