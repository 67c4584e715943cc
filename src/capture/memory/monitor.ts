import { Gauge } from './gauge'
import { type Limit, MIB } from './limits'
import type { MemoryFinding } from './notice'
import { Profiler } from './profiler'
import { type Measurement, publishNotice } from './record'
import { type Usage, UsageReader, youngCollector } from './usage'

/** Checks are spaced so that a program allocating this fast cannot reach a limit between two. */
const FASTEST_BYTES_PER_MS = 5 * MIB
const SHORTEST_INTERVAL_MS = 2
const LONGEST_INTERVAL_MS = 250

/** The number of samples bounds the size of the profile, which has to fit in what room is left. */
const SAMPLES_PER_LIMIT = 1024
const LEAST_BYTES_PER_SAMPLE = 16 * 1024

/** Reads the use of memory, runs the profiler while it is high, and finds when a limit is near. */
export class Monitor {
  /** How long the next check can wait. */
  intervalMs = SHORTEST_INTERVAL_MS
  private readonly gauges: Gauge[]
  private readonly reader = new UsageReader()
  private readonly profiler = new Profiler()
  private readonly collectYoung = youngCollector()
  /** For each limit that has been reported and is still near: where the growth was. */
  private readonly reported = new Map<Gauge, MemoryFinding['where']>()

  constructor(limits: Limit[]) {
    this.gauges = limits.map((limit) => new Gauge(limit))
  }

  stop(): void {
    this.profiler.stop()
    if (this.reported.size > 0) publishNotice(undefined)
  }

  /**
   * Reads the use of memory, and returns a measurement if a limit is near. It runs no regular
   * expression and logs nothing, so that the watchdog can call it in the middle of any code.
   */
  check(): Measurement | undefined {
    const { gauges } = this
    let usage = this.reader.read()
    const due = gauges.filter((gauge) => gauge.needsFullCollection(usage))
    // The young generation can be larger than a small heap's limit, and is mostly garbage.
    if (gauges.some((gauge) => gauge.needsYoungCollection(usage))) {
      this.collectYoung()
      usage = this.reader.read()
    }
    for (const gauge of gauges) {
      gauge.update(usage)
      const hasRecovered = gauge.state === 'normal' && this.reported.delete(gauge)
      if (hasRecovered && this.reported.size === 0) publishNotice(undefined)
    }

    let measurement: Measurement | undefined
    if (due.some((gauge) => gauge.isFull(usage))) {
      measurement = this.collectAndMeasure(usage)
      usage = this.reader.read()
    }

    const nearLimits = gauges
      .filter(({ state }) => state === 'profiling')
      .map(({ limit }) => limit.bytes)
    if (nearLimits.length === 0) this.profiler.stop()
    else {
      const bytesPerSample = Math.round(Math.min(...nearLimits) / SAMPLES_PER_LIMIT)
      this.profiler.start(Math.max(bytesPerSample, LEAST_BYTES_PER_SAMPLE))
    }

    const rooms = gauges.filter(({ state }) => state !== 'reported').map((one) => one.room(usage))
    const safeMs = Math.min(...rooms) / FASTEST_BYTES_PER_MS
    this.intervalMs = Math.min(Math.max(safeMs, SHORTEST_INTERVAL_MS), LONGEST_INTERVAL_MS)
    return measurement
  }

  private collectAndMeasure(before: Usage): Measurement | undefined {
    const profile = this.profiler.collectAndRead()
    // Someone else has stopped the profiler. It is started anew, and the next check tries again.
    if (!profile) return void this.profiler.stop()
    // Dead Buffers are freed in the background, and the next collection waits for that.
    this.collectYoung()
    const after = this.reader.read()

    let measurement: Measurement | undefined
    for (const gauge of this.gauges) {
      const live = gauge.afterCollection(before, after)
      if (measurement || !gauge.needsReport(live)) continue
      const where = gauge.where(live)
      // A growing heap nears both its own limit and the container's. That gets one record.
      const isKnown = [...this.reported.values()].includes(where)
      gauge.state = 'reported'
      this.reported.set(gauge, where)
      if (isKnown) continue
      const figures = {
        limit: gauge.limit.name,
        limitBytes: gauge.limit.bytes,
        usedBytes: gauge.used(live),
        growthBytesPerSecond: Math.round(gauge.bytesPerSecond(live)),
        ...(live.nextResize > 0 && { nextResizeBytes: live.nextResize }),
        where,
        heapBytes: live.heap,
        externalBytes: live.external,
        rssBytes: live.rss,
      }
      const enforced = this.gauges.filter(({ limit }) => limit.name !== 'limitBytes')
      measurement = {
        figures,
        profile,
        roomBytes: Math.min(...enforced.map((one) => one.room(live))),
      }
    }
    return measurement
  }
}
