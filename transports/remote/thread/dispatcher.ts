import { now, settlesBy } from '../../../src/output/clock'
import { messageOf } from '../../../src/record/read'
import { isFatal, type Order, type Parcel, sizeOf } from '../protocol'
import { type Courier, Failure } from './courier'
import { Lane } from './lane'

const ONE_AT_A_TIME = { records: 1, bytes: Infinity, lingerMs: 0 }
/** The couriers time out on silence. This is for a server that trickles. */
const LONGEST_ATTEMPT_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 3_600_000
/** Past this many requests of fatal records, the newest goes first: it says why the process ends. */
const FATAL_BACKLOG = 3

export interface Reporter {
  /** With no parcels, it tells of a failure that has cost nothing yet. */
  outcome(parcels: Parcel[], failure?: Failure): void
  pause(until: number): void
}

/** Decides what goes when. Fatal records have a lane of their own, which no hung request blocks. */
export class Dispatcher {
  private readonly fatal = new Lane()
  private readonly ordinary = new Lane()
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
    if (order === 'hurry') for (const lane of [this.fatal, this.ordinary]) lane.hurry()
    else for (const parcel of order) this.enqueue(parcel)
  }

  /** Starts the request that is due, or sets the timer for it. */
  advance(): void {
    clearTimeout(this.timer)
    const { fatal, ordinary } = this
    const lane = fatal.isEmpty ? ordinary : fatal
    if (lane.isEmpty || lane.busy) return
    const dueAt = Math.max(lane.dueAt, this.mustWait(lane) ? this.closedUntil : 0)
    if (dueAt <= now()) return void this.attempt(lane)
    this.timer = setTimeout(() => this.advance(), dueAt - now())
    const isHeldOff = lane.failures > 0 || this.closedUntil > now()
    if (isHeldOff && !ordinary.busy) this.report.pause(dueAt)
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
    return !(lane === this.fatal && lane.failures === 0 && isLong)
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
    const { passing, retryAfterMs = 0 } = failure?.details ?? {}
    const reopensAt = now() + Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)
    this.closedUntil = Math.max(this.closedUntil, reopensAt)
    if (passing && lane.backOff()) {
      this.report.outcome([], failure)
    } else {
      lane.settle()
      this.report.outcome(request, failure)
    }
    this.advance()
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
