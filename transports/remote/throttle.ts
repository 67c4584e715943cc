import { clearTimeout, now, setTimeout } from '../../src/output/clock'
import type { Mention, Parcel } from './protocol'

/** Errors that are told apart at one time. Past this, they are only counted. */
const MAX_GROUPS = 1000
/** Errors that one alert names besides its own. */
const MAX_MENTIONS = 10

type Fault = Omit<Mention, 'count'>

interface Group extends Mention {
  /** Whether it has had an alert. */
  announced: boolean
  /** The latest of the `count` records that are held back. */
  latest?: Parcel
}

type Held = Group & { latest: Parcel }

const isHeld = (group: Group): group is Held => group.latest !== undefined

/** Sends the first of each error at once and its repeats as a count, within a limit per window. */
export class Throttle {
  /** Least recently seen first. */
  private readonly groups = new Map<string, Group>()
  /** Takes the records that there is no room to tell apart. */
  private readonly rest: Group = { title: '', fingerprint: '', count: 0, announced: true }
  private heldLength = 0
  private sent = 0
  private endsAt = 0
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly deliver: (parcel: Parcel) => void,
    private readonly windowMs: number,
    private readonly limit: number,
  ) {}

  /** `room` caps the length of all the lines that are held back. */
  add(parcel: Parcel, fault: Fault, room: number): void {
    // The clock is read too, because a busy event loop runs no timer.
    if (this.timer && now() >= this.endsAt) this.endWindow()
    if (!this.timer) this.startWindow()
    const { service, name } = parcel.dialect
    const group = this.groupOf(`${parcel.level} ${fault.fingerprint} ${service ?? name}`, fault)
    if (group && !group.announced && group.count === 0 && this.sent < this.limit) {
      group.announced = true
      return this.send(parcel)
    }
    const growth = parcel.line.length - (group?.latest?.line.length ?? 0)
    const holder = group && this.heldLength + growth <= room ? group : this.rest
    if (holder === group) this.heldLength += growth
    holder.latest = parcel
    holder.count++
  }

  /** Sends the counts early, going at most `spare` alerts past the limit. */
  flush(spare: number): void {
    this.sendHeld(this.limit + spare - this.sent)
  }

  /** Sends a record that is held back, with its count, whatever the limit. */
  release(serial: number): void {
    const group = [this.rest, ...this.groups.values()]
      .filter(isHeld)
      .find(({ latest }) => latest.serial === serial)
    if (!group) return
    const alert = summary([group])
    if (group !== this.rest) this.heldLength -= alert.line.length
    Object.assign(group, { count: 0, latest: undefined, announced: true })
    this.send(alert)
  }

  /** Forgets what is held back, and returns the number of records. */
  discard(): number {
    return this.takeHeld().reduce((sum, { count }) => sum + count, 0)
  }

  private groupOf(key: string, fault: Fault): Group | undefined {
    const known = this.groups.get(key)
    if (!known && this.groups.size >= MAX_GROUPS + this.sent) return undefined
    const group = known ?? { ...fault, count: 0, announced: false }
    this.groups.delete(key)
    this.groups.set(key, group)
    return group
  }

  private startWindow(): void {
    this.endsAt = now() + this.windowMs
    this.timer = setTimeout(() => this.endWindow(), this.windowMs).unref()
  }

  private endWindow(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    this.sent = 0
    for (const [key, group] of this.groups) if (!isHeld(group)) this.groups.delete(key)
    if (this.groups.size === 0 && !isHeld(this.rest)) return
    this.startWindow()
    // Half of the limit is left for errors that are new.
    this.sendHeld(Math.ceil(this.limit / 2))
  }

  private sendHeld(most: number): void {
    if (most <= 0) return
    const held = this.takeHeld()
    const own = held.slice(0, held.length > most ? most - 1 : most)
    const alerts = [...own.map((group) => [group]), held.slice(own.length)]
      .filter((groups): groups is [Held, ...Held[]] => groups.length > 0)
      .map(summary)
    for (const alert of alerts) this.send(alert)
  }

  /** Errors that no one has heard of come first, and among equals the latest. */
  private takeHeld(): Held[] {
    const groups = [this.rest, ...this.groups.values()].reverse().filter(isHeld)
    const taken = groups.map((group) => ({ ...group }))
    for (const group of groups) {
      Object.assign(group, { count: 0, latest: undefined, announced: true })
    }
    this.heldLength = 0
    return taken.sort((a, b) => Number(a.announced) - Number(b.announced))
  }

  private send(parcel: Parcel): void {
    this.sent++
    this.deliver(parcel)
  }
}

/** One alert for these groups, which shows the record of the first. */
function summary(groups: [Held, ...Held[]]): Parcel {
  const [first, ...others] = groups
  const count = groups.reduce((sum, group) => sum + group.count, 0)
  if (others.length === 0 && first.fingerprint !== '') return { ...first.latest, count }
  const mentions = others
    .filter(({ fingerprint }) => fingerprint !== '')
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_MENTIONS)
    .map(({ title, fingerprint, count }) => ({ title, fingerprint, count }))
  return { ...first.latest, count, others: mentions }
}
