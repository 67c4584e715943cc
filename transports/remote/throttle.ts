import { clearTimeout, now, setTimeout } from '../../src/output/clock'
import type { OtherError, Delivery } from './protocol'

/** The most errors that are tracked separately. Further ones are only counted. */
const MAX_GROUPS = 1000
/** Errors that one alert names besides its own. */
const MAX_OTHERS = 10

type ErrorIdentity = Omit<OtherError, 'count'>

interface Group extends OtherError {
  /** Whether it has had an alert. */
  hasAlerted: boolean
  /** The latest of the `count` records that are held back. */
  latest?: Delivery
}

type Held = Group & { latest: Delivery }

const isHeld = (group: Group): group is Held => group.latest !== undefined

/** Sends the first of each error at once and its repeats as a count, within a limit per window. */
export class Throttle {
  /** Least recently seen first. */
  private readonly groups = new Map<string, Group>()
  /** Counts the records for which there is no room in a group of their own. */
  private readonly overflow: Group = { title: '', fingerprint: '', count: 0, hasAlerted: true }
  private heldLength = 0
  private sent = 0
  private endsAt = 0
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly deliver: (delivery: Delivery) => void,
    private readonly windowMs: number,
    private readonly limit: number,
  ) {}

  /** `room` caps the length of all the lines that are held back. */
  add(delivery: Delivery, identity: ErrorIdentity, room: number): void {
    this.checkClock()
    if (!this.timer) this.startWindow()
    const { service, name } = delivery.lineFormat
    const group = this.groupOf(
      `${delivery.level} ${identity.fingerprint} ${service ?? name}`,
      identity,
    )
    if (group && !group.hasAlerted && group.count === 0 && this.sent < this.limit) {
      group.hasAlerted = true
      return this.send(delivery)
    }
    const growth = delivery.line.length - (group?.latest?.line.length ?? 0)
    const holder = group && this.heldLength + growth <= room ? group : this.overflow
    if (holder === group) this.heldLength += growth
    holder.latest = delivery
    holder.count++
  }

  /** Ends the window if its time is up. A busy event loop runs no timer, nor does a frozen process. */
  checkClock(): void {
    if (this.timer && now() >= this.endsAt) this.endWindow()
  }

  /** Sends the counts early, going at most `extra` alerts past the limit. */
  flush(extra: number): void {
    this.sendHeld(this.limit + extra - this.sent)
  }

  /** Sends a record that is held back, with its count, whatever the limit. */
  release(serial: number): void {
    const group = [this.overflow, ...this.groups.values()]
      .filter(isHeld)
      .find(({ latest }) => latest.serial === serial)
    if (!group) return
    const alert = summary([group])
    if (group !== this.overflow) this.heldLength -= alert.line.length
    Object.assign(group, { count: 0, latest: undefined, hasAlerted: true })
    this.send(alert)
  }

  /** Forgets what is held back, and returns the number of records. */
  discard(): number {
    return this.takeHeld().reduce((sum, { count }) => sum + count, 0)
  }

  private groupOf(key: string, identity: ErrorIdentity): Group | undefined {
    const known = this.groups.get(key)
    if (!known && this.groups.size >= MAX_GROUPS + this.sent) return undefined
    const group = known ?? { ...identity, count: 0, hasAlerted: false }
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
    if (this.groups.size === 0 && !isHeld(this.overflow)) return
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
    for (const alert of alerts) this.send({ ...alert, wasHeld: true })
  }

  /** Empties the groups. Those that have had no alert come first, and among equals the latest. */
  private takeHeld(): Held[] {
    const groups = [this.overflow, ...this.groups.values()].reverse().filter(isHeld)
    const taken = groups.map((group) => ({ ...group }))
    for (const group of groups) {
      Object.assign(group, { count: 0, latest: undefined, hasAlerted: true })
    }
    this.heldLength = 0
    return taken.sort((a, b) => Number(a.hasAlerted) - Number(b.hasAlerted))
  }

  private send(delivery: Delivery): void {
    this.sent++
    this.deliver(delivery)
  }
}

/** One alert for these groups, which shows the record of the first. */
function summary(groups: [Held, ...Held[]]): Delivery {
  const [first, ...others] = groups
  const count = groups.reduce((sum, group) => sum + group.count, 0)
  if (others.length === 0 && first.fingerprint !== '') return { ...first.latest, count }
  const listed = others
    .filter(({ fingerprint }) => fingerprint !== '')
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_OTHERS)
    .map(({ title, fingerprint, count }) => ({ title, fingerprint, count }))
  return { ...first.latest, count, others: listed }
}
