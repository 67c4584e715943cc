import { copyString } from '../../traceback/cache'
import { type Fault, faultOf } from '../records/fault'
import { type Summary, summaryOf } from './summary'
import { type Scale, scaleOf, Trend } from './trend'
import type { Fields } from '../../record/types'
import type { ExceptionData } from '../../traceback/types'
import { LoggedRecord } from '../records/record'

const MIB = 1024 * 1024

/** What the groups may take, and apart from that the records kept for their tracebacks. */
const MAX_GROUP_BYTES = 24 * MIB
const MAX_SAMPLE_BYTES = 8 * MIB

/** A full table is cut down to this share, so that one sort pays for many new groups. */
const SHARE_AFTER_PRUNING = 0.75

/** A group without its texts, and the counts of one that has more than one time. */
const GROUP_BYTES = 300
const TREND_BYTES = 600

/** All the errors of one fingerprint. The latest speaks for them. */
export class Group {
  readonly fingerprint: string
  count = 0
  /** The highest among them. */
  level: number | undefined
  /** Absent when none of them has a time. */
  trend: Trend | undefined
  /** The latest record, as JSON. */
  sample: string | undefined
  /** As JSON it is compact, and keeps no part of its line alive. */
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

  add(fault: Fault, level: number | undefined, time: number | undefined, sample?: string): void {
    this.count++
    if (level !== undefined) this.level = Math.max(level, this.level ?? level)
    const latest = this.trend?.last ?? -Infinity
    if (time !== undefined) (this.trend ??= new Trend(time)).add(time)
    if ((time ?? -Infinity) < latest) return

    const summary = JSON.stringify(summaryOf(fault))
    // A tie is settled by the text, so that the order of the files makes no difference.
    if ((time ?? -Infinity) === latest && summary < this.#summary) return
    this.#summary = summary
    this.sample = sample
  }
}

/** What was found, for any way of showing it. */
export interface Report {
  /** The most frequent first. */
  groups: Group[]
  /** All errors, also those of groups that there was no room for. */
  total: number
  dropped: number
  /** When they happened. Absent when none has a time. */
  timeline?: { first: number; last: number; scale: Scale; counts: number[] }
}

/** Counts errors by fingerprint. When they are too many to hold, the rarest give way. */
export class Groups {
  total = 0
  readonly #groups = new Map<string, Group>()
  readonly #sampled = new Set<Group>()
  #trend: Trend | undefined
  #dropped = 0
  #groupBytes = 0
  #sampleBytes = 0

  add(fault: Fault, level: number | undefined, time: number | undefined, sample?: string): void {
    this.total++
    if (time !== undefined) (this.#trend ??= new Trend(time)).add(time)

    let group = this.#groups.get(fault.fingerprint)
    if (group) {
      this.#weigh(group, -1)
    } else {
      group = new Group(fault.fingerprint)
      this.#groups.set(group.fingerprint, group)
    }
    group.add(fault, level, time, sample)
    this.#weigh(group, 1)
    if (group.sample !== undefined) this.#sampled.add(group)
    if (this.#groupBytes > MAX_GROUP_BYTES) this.#dropRarest()
    if (this.#sampleBytes > MAX_SAMPLE_BYTES) this.#dropRarestSamples()
  }

  report(): Report {
    const groups = ranked([...this.#groups.values()])
    const report = { groups, total: this.total, dropped: this.#dropped }
    if (!this.#trend) return report
    const { first, last } = this.#trend
    const scale = scaleOf(first, last)
    return { ...report, timeline: { first, last, scale, counts: this.#trend.countsOn(scale) } }
  }

  #weigh(group: Group, sign: 1 | -1): void {
    this.#groupBytes += sign * group.bytes
    this.#sampleBytes += sign * (group.sample?.length ?? 0)
  }

  #dropRarest(): void {
    const groups = ranked([...this.#groups.values()])
    while (this.#groupBytes > MAX_GROUP_BYTES * SHARE_AFTER_PRUNING) {
      const group = groups.pop()!
      this.#weigh(group, -1)
      this.#groups.delete(group.fingerprint)
      this.#sampled.delete(group)
      this.#dropped += group.count
    }
  }

  #dropRarestSamples(): void {
    const groups = ranked([...this.#sampled])
    while (this.#sampleBytes > MAX_SAMPLE_BYTES * SHARE_AFTER_PRUNING) {
      const group = groups.pop()!
      this.#sampleBytes -= group.sample?.length ?? 0
      this.#sampled.delete(group)
      group.sample = undefined
    }
  }
}

/** By count, then the most recent first, which also gives a new error time to recur. */
function ranked(groups: Group[]): Group[] {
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
  return { record, json, exception: faultOf(record)?.exception }
}

export const NO_SAMPLE =
  'There was no room to keep this record. `lastword view --fingerprint` shows it.'
