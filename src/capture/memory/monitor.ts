import { Gauge } from './gauge'
import { type Limit, MIB } from './limits'
import type { MemoryFinding } from './notice'
import { Profiler } from './profiler'
import { type Evidence, publishNotice } from './record'
import { type Usage, UsageReader, youngCollector } from './usage'

/** Checks are so frequent that a program would have to allocate this much to get past one. */
const FASTEST_BYTES_PER_MS = 5 * MIB
const SHORTEST_INTERVAL_MS = 2
const LONGEST_INTERVAL_MS = 250

/** The number of samples bounds the size of the profile, which has to fit in what room is left. */
const SAMPLES_PER_LIMIT = 1024
const LEAST_BYTES_PER_SAMPLE = 16 * 1024

/** Reads the use of memory, runs the profiler while it is tight, and finds when a limit is near. */
export class Monitor {
  /** How long the next check can wait. */
  intervalMs = SHORTEST_INTERVAL_MS
  private readonly gauges: Gauge[]
  private readonly reader = new UsageReader()
  private readonly profiler = new Profiler()
  private readonly collectYoung = youngCollector()
  /** Where the growth was, for each limit that has been reported and is not far again. */
  private readonly reported = new Map<Gauge, MemoryFinding['where']>()

  constructor(limits: Limit[]) {
    this.gauges = limits.map((limit) => new Gauge(limit))
  }

  stop(): void {
    this.profiler.stop()
    if (this.reported.size > 0) publishNotice(undefined)
  }

  /** Runs no regular expression and logs nothing, so it is safe wherever an interrupt lands. */
  check(): Evidence | undefined {
    const { gauges } = this
    let usage = this.reader.read()
    const due = gauges.filter((gauge) => gauge.needsCollection(usage))
    // The young generation can be larger than a small heap's limit, and is mostly garbage.
    if (gauges.some((gauge) => gauge.dependsOnYoung(usage))) {
      this.collectYoung()
      usage = this.reader.read()
    }
    for (const gauge of gauges) {
      gauge.update(usage)
      const hasRecovered = gauge.state === 'ample' && this.reported.delete(gauge)
      if (hasRecovered && this.reported.size === 0) publishNotice(undefined)
    }

    let evidence: Evidence | undefined
    if (due.some((gauge) => gauge.isFull(usage))) {
      evidence = this.collectAndJudge(usage)
      usage = this.reader.read()
    }

    const tight = gauges.filter(({ state }) => state === 'tight').map(({ limit }) => limit.bytes)
    if (tight.length === 0) this.profiler.stop()
    else {
      const bytesPerSample = Math.round(Math.min(...tight) / SAMPLES_PER_LIMIT)
      this.profiler.start(Math.max(bytesPerSample, LEAST_BYTES_PER_SAMPLE))
    }

    const rooms = gauges.filter(({ state }) => state !== 'reported').map((one) => one.room(usage))
    const safeMs = Math.min(...rooms) / FASTEST_BYTES_PER_MS
    this.intervalMs = Math.min(Math.max(safeMs, SHORTEST_INTERVAL_MS), LONGEST_INTERVAL_MS)
    return evidence
  }

  private collectAndJudge(before: Usage): Evidence | undefined {
    const profile = this.profiler.collectAndRead()
    // Someone else has stopped the profiler. It is started anew, and the next check tries again.
    if (!profile) return void this.profiler.stop()
    // Dead Buffers are freed in the background, and the next collection waits for that.
    this.collectYoung()
    const after = this.reader.read()

    let evidence: Evidence | undefined
    for (const gauge of this.gauges) {
      const live = gauge.collected(before, after)
      if (evidence || !gauge.needsReport(live)) continue
      const where = gauge.where(live)
      // A growing heap nears the container's limit and its own, which is one finding.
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
      evidence = { figures, profile, roomBytes: Math.min(...enforced.map((one) => one.room(live))) }
    }
    return evidence
  }
}
