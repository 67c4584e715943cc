import { now, settlesBy } from '../../../src/output/clock'
import { messageOf } from '../../../src/record/read'
import { isFatal, type Order, type Parcel, sizeOf } from '../protocol'
import { type Courier, Failure } from './courier'
import { Lane } from './lane'

const ONE_AT_A_TIME = { records: 1, bytes: Infinity, lingerMs: 0 }
/** The couriers time out on silence. This is for a server that trickles. */
const LONGEST_ATTEMPT_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 3_600_000
/** Past this many requests of fatal records, the newest goes first. */
const FATAL_BACKLOG = 3

export interface Reporter {
  /** With no parcels, it tells of a failure that has cost nothing yet. */
  outcome(parcels: Parcel[], failure?: Failure): void
  pause(until: number): void
}

/** Decides what goes when. No request, hung or failing, blocks a lane other than its own. */
export class Dispatcher {
  /** One for each record that ends the process, the newest first. */
  private last: Lane[] = []
  private fatal = new Lane()
  private ordinary = new Lane()
  /** One for each request that only some of its recipients have taken. */
  private deferred: Lane[] = []
  /** The lane whose first attempt the others wait for. */
  private foremost: Lane | undefined
  private readonly batch: typeof ONE_AT_A_TIME
  /** The end of the server's last Retry-After. */
  private closedUntil = 0
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly courier: Courier,
    private readonly report: Reporter,
    private readonly timeoutMs: number,
  ) {
    this.batch = courier.batch ?? ONE_AT_A_TIME
  }

  take(order: Order): void {
    if (order === 'hurry') for (const lane of this.lanes) lane.hurry()
    else if ('last' in order) this.favour(order.last)
    else for (const parcel of order) this.enqueue(parcel)
  }

  /** Starts the requests that are due, and sets the timer for the next. */
  advance(): void {
    clearTimeout(this.timer)
    this.last = this.last.filter((lane) => !lane.isEmpty)
    this.deferred = this.deferred.filter((lane) => !lane.isEmpty)
    let next: { lane: Lane; dueAt: number } | undefined
    for (const lane of this.lanesInTurn()) {
      if (lane.isEmpty || lane.busy) continue
      const dueAt = Math.max(lane.dueAt, this.mustWait(lane) ? this.closedUntil : 0)
      if (dueAt <= now()) void this.attempt(lane)
      else if (!next || dueAt < next.dueAt) next = { lane, dueAt }
    }
    if (!next) return
    this.timer = setTimeout(() => this.advance(), next.dueAt - now())
    const isHeldOff = next.lane.failures > 0 || this.closedUntil > now()
    if (isHeldOff && !this.lanes.some((lane) => lane.busy)) this.report.pause(next.dueAt)
  }

  private get lanes(): Lane[] {
    return [...this.last, this.fatal, this.ordinary, ...this.deferred]
  }

  private lanesInTurn(): Lane[] {
    const { last, fatal, ordinary, deferred, foremost } = this
    if (foremost && !foremost.isEmpty && foremost.failures === 0) return last
    // These go one at a time, since a flush makes them all due at once.
    const soonest = deferred.toSorted((a, b) => a.dueAt - b.dueAt).slice(0, 1)
    return [
      ...last,
      fatal.isEmpty ? ordinary : fatal,
      ...(deferred.some((lane) => lane.busy) ? [] : soonest),
    ]
  }

  private favour(serial: number): void {
    const { fatal } = this
    const isIt = (parcel: Parcel): boolean => parcel.serial === serial
    const index = fatal.queue.findIndex(isIt)
    if (index !== -1) {
      this.foremost = new Lane()
      this.foremost.queue = fatal.queue.splice(index, 1)
    } else if (fatal.request?.some(isIt)) {
      this.foremost = fatal
      this.fatal = fatal.handOn()
    } else {
      return
    }
    this.last.unshift(this.foremost)
  }

  private enqueue(parcel: Parcel): void {
    const { fatal, ordinary, batch } = this
    if (isFatal(parcel)) return void fatal.queue.push(parcel)
    if (ordinary.isEmpty) ordinary.dueAt = now() + batch.lingerMs
    if (ordinary.queue.push(parcel) >= batch.records && !ordinary.request) ordinary.dueAt = 0
  }

  /** A process that is ending cannot sit out a long Retry-After, so a fatal record is tried once. */
  private mustWait(lane: Lane): boolean {
    const isLong = this.closedUntil - now() > this.timeoutMs / 2
    const holdsFatal = lane === this.fatal || this.last.includes(lane)
    return !(holdsFatal && lane.failures === 0 && isLong)
  }

  private nextRequest(lane: Lane): [Parcel, ...Parcel[]] {
    const { ordinary } = this
    const { records, bytes } = this.batch
    const count = Math.max(1, lane.fitting(records, bytes))
    const isBacklog = lane === this.fatal && lane.queue.length > count * FATAL_BACKLOG
    const own = isBacklog ? lane.queue.splice(-1) : lane.queue.splice(0, count)
    // What led up to a fatal record goes with it, where one request holds it all.
    const room = bytes - own.reduce((sum, parcel) => sum + sizeOf(parcel), 0)
    const fits = ordinary.fitting(records - own.length, room) === ordinary.queue.length
    const earlier = lane !== ordinary && fits ? ordinary.queue.splice(0) : []
    return [...earlier, ...own] as [Parcel, ...Parcel[]]
  }

  private async attempt(lane: Lane): Promise<void> {
    const request = (lane.request ??= this.nextRequest(lane))
    lane.busy = true
    const failure = await this.deliver(request)
    lane.busy = false
    const { passing, partial, retryAfterMs = 0 } = failure?.details ?? {}
    const reopensAt = now() + Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)
    this.closedUntil = Math.max(this.closedUntil, reopensAt)
    if (passing && lane.backOff()) {
      if (partial) this.defer(lane)
      this.report.outcome([], failure)
    } else {
      lane.settle()
      this.report.outcome(request, failure)
    }
    this.advance()
  }

  /** One full mailbox must not keep the next alerts from everyone else. */
  private defer(lane: Lane): void {
    if (lane === this.fatal) this.fatal = lane.handOn()
    else if (lane === this.ordinary) this.ordinary = lane.handOn()
    else return
    this.deferred.push(lane)
  }

  private async deliver(request: [Parcel, ...Parcel[]]): Promise<Failure | undefined> {
    try {
      const attempt = this.courier.deliver(request, (trouble) => this.report.outcome([], trouble))
      if (await settlesBy(now() + LONGEST_ATTEMPT_MS, attempt)) return undefined
      return new Failure(`the server took over ${LONGEST_ATTEMPT_MS} ms`, { passing: true })
    } catch (error) {
      return error instanceof Failure ? error : new Failure(messageOf(error))
    }
  }
}
