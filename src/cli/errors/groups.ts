import type { Fields } from '../../record/types'
import { copyString } from '../../traceback/cache'
import type { ExceptionData } from '../../traceback/types'
import { errorOf, type RecordError } from '../records/error-record'
import { LoggedRecord } from '../records/record'
import { type Summary, summaryOf } from './summary'
import { type Scale, scaleOf, Trend } from './trend'

const MIB = 1024 * 1024

/** The memory limits for the groups, and for the records that are kept for their tracebacks. */
const MAX_GROUP_BYTES = 24 * MIB
const MAX_SAMPLE_BYTES = 8 * MIB

/** Pruning goes down to this share of a limit, so that it has to sort the groups only rarely. */
const SHARE_AFTER_PRUNING = 0.75

/** The size of a group without its strings, and of the counts in its trend. */
const GROUP_BYTES = 300
const TREND_BYTES = 600

/** All the errors of one fingerprint. The summary and the sample come from the latest. */
export class Group {
  readonly fingerprint: string
  count = 0
  /** The highest level among the errors. */
  level: number | undefined
  /** Absent when none of the errors has a time. */
  trend: Trend | undefined
  /** The latest record, as JSON. */
  sample: string | undefined
  /** Kept as JSON, which is compact and holds no slice that would keep the log line in memory. */
  #summary = ''

  constructor(fingerprint: string) {
    this.fingerprint = copyString(fingerprint)
  }

  get summary(): Summary {
    return JSON.parse(this.#summary) as Summary
  }

  get bytes(): number {
    return GROUP_BYTES + this.#summary.length + (this.count > 1 ? TREND_BYTES : 0)
  }

  add(
    error: RecordError,
    level: number | undefined,
    time: number | undefined,
    sample?: string,
  ): void {
    this.count++
    if (level !== undefined) this.level = Math.max(level, this.level ?? level)
    const latest = this.trend?.last ?? -Infinity
    if (time !== undefined) (this.trend ??= new Trend(time)).add(time)
    if ((time ?? -Infinity) < latest) return

    const summary = JSON.stringify(summaryOf(error))
    // A tie is settled by the text, so that the order of the files makes no difference.
    if ((time ?? -Infinity) === latest && summary < this.#summary) return
    this.#summary = summary
    this.sample = sample
  }
}

/** The result of reading the logs, which text.ts, json.ts and page.ts render. */
export interface Report {
  /** The most frequent first. */
  groups: Group[]
  /** The number of all errors, including the `dropped` ones, whose groups did not fit in memory. */
  total: number
  dropped: number
  /** When the errors happened. Absent when none has a time. */
  timeline?: { first: number; last: number; scale: Scale; counts: number[] }
}

/** Counts errors by fingerprint. At the memory limit, it drops the rarest groups. */
export class Groups {
  total = 0
  readonly #groups = new Map<string, Group>()
  readonly #withSample = new Set<Group>()
  #trend: Trend | undefined
  #dropped = 0
  #groupBytes = 0
  #sampleBytes = 0

  add(
    error: RecordError,
    level: number | undefined,
    time: number | undefined,
    sample?: string,
  ): void {
    this.total++
    if (time !== undefined) (this.#trend ??= new Trend(time)).add(time)

    let group = this.#groups.get(error.fingerprint)
    if (group) {
      this.#countBytes(group, -1)
    } else {
      group = new Group(error.fingerprint)
      this.#groups.set(group.fingerprint, group)
    }
    group.add(error, level, time, sample)
    this.#countBytes(group, 1)
    if (group.sample !== undefined) this.#withSample.add(group)
    if (this.#groupBytes > MAX_GROUP_BYTES) this.#dropRarest()
    if (this.#sampleBytes > MAX_SAMPLE_BYTES) this.#dropRarestSamples()
  }

  report(): Report {
    const groups = sortByFrequency([...this.#groups.values()])
    const report = { groups, total: this.total, dropped: this.#dropped }
    if (!this.#trend) return report
    const { first, last } = this.#trend
    const scale = scaleOf(first, last)
    return { ...report, timeline: { first, last, scale, counts: this.#trend.countsOn(scale) } }
  }

  #countBytes(group: Group, sign: 1 | -1): void {
    this.#groupBytes += sign * group.bytes
    this.#sampleBytes += sign * (group.sample?.length ?? 0)
  }

  #dropRarest(): void {
    const groups = sortByFrequency([...this.#groups.values()])
    while (this.#groupBytes > MAX_GROUP_BYTES * SHARE_AFTER_PRUNING) {
      const group = groups.pop()!
      this.#countBytes(group, -1)
      this.#groups.delete(group.fingerprint)
      this.#withSample.delete(group)
      this.#dropped += group.count
    }
  }

  #dropRarestSamples(): void {
    const groups = sortByFrequency([...this.#withSample])
    while (this.#sampleBytes > MAX_SAMPLE_BYTES * SHARE_AFTER_PRUNING) {
      const group = groups.pop()!
      this.#sampleBytes -= group.sample?.length ?? 0
      this.#withSample.delete(group)
      group.sample = undefined
    }
  }
}

/**
 * Sorts by count, then the most recent first, so that a new error can recur before it is dropped.
 */
function sortByFrequency(groups: Group[]): Group[] {
  const lastOf = ({ trend }: Group): number => trend?.last ?? -1
  return groups.sort(
    (a, b) =>
      b.count - a.count || lastOf(b) - lastOf(a) || (a.fingerprint < b.fingerprint ? -1 : 1),
  )
}

export interface Sample {
  record: LoggedRecord
  json: string
  exception?: ExceptionData
}

/** A group's latest record, unless there was no room to keep it. */
export function sampleOf({ sample: json }: Group): Sample | undefined {
  if (json === undefined) return undefined
  const record = new LoggedRecord(JSON.parse(json) as Fields)
  return { record, json, exception: errorOf(record)?.exception }
}

export const NO_SAMPLE =
  'There was no room to keep this record. `lastword view --fingerprint` shows it.'
