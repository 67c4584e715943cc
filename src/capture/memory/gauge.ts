import type { Limit } from './limits'
import type { MemoryFinding } from './notice'
import type { Usage } from './usage'

// Shares of the limit.
/** The profiler starts here. */
const START_PROFILER = 0.5
/** The profiler stops below this. The gap keeps it from starting and stopping all the time. */
const STOP_PROFILER = 0.4
/** From here up, all garbage is collected to see how much is really in use. */
const FULL = 0.75
/**
 * This much is reported, if a collection leaves it. A leak nearly always has a little garbage with
 * it, and waiting for a second collection would bring it close to where V8 gives up.
 */
const FULL_AFTER_COLLECTION = 0.7
/** This much is reported if the next copy of a growing Map, Set or array is counted in. */
const FULL_WITH_RESIZE = 0.9
/** This much is reported if it grows so fast that the next check may come too late. */
const FULL_IF_FAST = 0.6
const FAST_MS = 100
/** The rate of growth is measured over the latest tenth of the limit. */
const RATE_SPAN = 0.1
const HISTORY_STEP = 0.01

/**
 * After a collection, the next is due when this share of the room that it left is used. V8 collects
 * by itself before half is, without a long pause, so garbage alone seldom gets that far.
 */
const ROOM_BEFORE_COLLECTION = 0.6
/** Collections for fast growth that turns out to be garbage take at most a twentieth of the time. */
const PAUSE_FACTOR = 20

/** A profiler that has only just started gets this share of the room, or this long, to take samples. */
const ROOM_FOR_SAMPLES = 0.25
const SAMPLING_MS = 1000

/** Follows the use of memory against one limit, and says when to look closer and when to report. */
export class Gauge {
  state: 'normal' | 'profiling' | 'reported' = 'normal'
  /** Earlier readings, at most one for each percent of the limit, lowest first. */
  private readonly history: Usage[] = []
  private profilingSince: Usage | undefined
  /** The lowest need for memory since the last full collection that we forced, or 0 before one. */
  private lowest = 0
  private ignoreSpeedUntil = 0

  constructor(readonly limit: Limit) {}

  used(usage: Usage): number {
    return this.limit.name === 'heap' ? usage.heap : usage.rss
  }

  room(usage: Usage): number {
    return this.limit.bytes - this.used(usage)
  }

  /** Adds a reading to the history, and changes the state if it crosses a threshold. */
  update(usage: Usage): void {
    const step = (one: Usage): number => Math.floor(this.share(one) / HISTORY_STEP)
    while (this.history.length > 0 && step(this.history.at(-1)!) >= step(usage)) this.history.pop()
    // A process can go far past `limitBytes`, and the history must not grow with it.
    if (this.history.length <= 1 / HISTORY_STEP) this.history.push(usage)
    this.lowest = Math.min(this.lowest, this.needed(usage))

    if (this.neededSoon(usage) < this.limit.bytes * STOP_PROFILER) {
      this.state = 'normal'
      this.lowest = 0
    } else if (this.startsProfiler(usage)) {
      this.state = 'profiling'
      this.profilingSince = usage
    }
  }

  /** Whether garbage in the young generation, which is cheap to collect, could change the decision. */
  needsYoungCollection(usage: Usage): boolean {
    const old = { ...usage, heap: usage.heap - usage.young }
    if (this.needsFullCollection(usage)) return !this.isFull(old)
    // Close to the threshold, to start the profiler is cheaper than to collect at each check.
    return this.startsProfiler(usage) && this.neededSoon(old) < this.limit.bytes * STOP_PROFILER
  }

  /** Whether only a full collection can tell if this reading has to be reported. */
  needsFullCollection(usage: Usage): boolean {
    const { profilingSince, lowest, limit } = this
    if (this.state !== 'profiling' || !profilingSince) return false
    const atStart = this.needed(profilingSince)
    const hasSamples =
      this.needed(usage) - atStart >= (limit.bytes - atStart) * ROOM_FOR_SAMPLES ||
      usage.at - profilingSince.at >= SAMPLING_MS
    if (!hasSamples) return false
    if (this.growsFast(usage) && usage.at >= this.ignoreSpeedUntil) return true
    const gap = Math.max(
      (limit.bytes - lowest) * ROOM_BEFORE_COLLECTION,
      limit.bytes * HISTORY_STEP,
    )
    return this.isHigh(usage) && this.needed(usage) >= lowest + gap
  }

  /** Given the readings before and after a full collection, returns what is really in use. */
  afterCollection(before: Usage, after: Usage): Usage {
    this.lowest = this.needed(after)
    this.ignoreSpeedUntil = after.at + (after.at - before.at) * PAUSE_FACTOR
    // Freed memory can stay resident for a while, and is used again before more is taken.
    const freed = before.heap + before.external - after.heap - after.external
    // The program made no progress during the pause, so that is left out of its rate of growth.
    return { ...after, at: before.at, rss: Math.min(after.rss, before.rss - freed) }
  }

  /** Whether this reading is to be reported, if none of it is garbage. */
  isFull(usage: Usage): boolean {
    return this.state === 'profiling' && (this.isHigh(usage) || this.growsFast(usage))
  }

  /** Whether to report what a full collection has left in use. */
  needsReport(live: Usage): boolean {
    return (
      this.isFull(live) || (this.state === 'profiling' && this.share(live) >= FULL_AFTER_COLLECTION)
    )
  }

  bytesPerSecond(usage: Usage): number {
    const earlier = this.earlier(usage, RATE_SPAN)
    if (!earlier || earlier.at >= usage.at) return 0
    return ((this.used(usage) - this.used(earlier)) * 1000) / (usage.at - earlier.at)
  }

  /** Where most of the growth has been, or where most of the memory is if none was seen. */
  where(usage: Usage): MemoryFinding['where'] {
    if (this.limit.name === 'heap') return 'heap'
    const earlier = this.earlier(usage, 1 - START_PROFILER)
    const growth = (key: keyof Usage): number => usage[key] - (earlier?.[key] ?? 0)
    const heap = Math.max(growth('heapResident'), growth('heap'))
    const outside = growth('rss') - heap
    if (heap >= outside) return 'heap'
    return growth('external') >= outside / 2 ? 'buffers' : 'native'
  }

  private share(usage: Usage): number {
    return this.used(usage) / this.limit.bytes
  }

  private needed(usage: Usage): number {
    return this.used(usage) + usage.nextResize
  }

  /** Counts two more copies of a growing collection, so that the profiler sees the last that fits. */
  private neededSoon(usage: Usage): number {
    return this.needed(usage) + usage.nextResize
  }

  private startsProfiler(usage: Usage): boolean {
    return this.state === 'normal' && this.neededSoon(usage) >= this.limit.bytes * START_PROFILER
  }

  private isHigh(usage: Usage): boolean {
    return this.share(usage) >= FULL || this.needed(usage) >= this.limit.bytes * FULL_WITH_RESIZE
  }

  private growsFast(usage: Usage): boolean {
    if (this.share(usage) < FULL_IF_FAST) return false
    return (this.bytesPerSecond(usage) * FAST_MS) / 1000 >= this.room(usage)
  }

  /** The latest reading that was lower by `span` of the limit, or else the lowest that was lower. */
  private earlier(usage: Usage, span: number): Usage | undefined {
    const isLower = (by: number) => (one: Usage) => this.share(one) <= this.share(usage) - by
    return this.history.findLast(isLower(span)) ?? this.history.find(isLower(HISTORY_STEP))
  }
}
