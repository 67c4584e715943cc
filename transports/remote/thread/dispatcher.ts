import type { Command, Delivery } from '../protocol'
import { afterReading, asDeliveryError, type Sender, DeliveryError } from './sender'
import { now, RequestQueue } from './request-queue'

const ONE_AT_A_TIME = { records: 1, bytes: Infinity, lingerMs: 0 }
/** A sender times out when the server is silent. This limit is for one that answers slowly. */
const LONGEST_ATTEMPT_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 3_600_000
/** Past this many requests of fatal records, the newest goes first. */
const FATAL_BACKLOG = 3

export interface Reporter {
  /** With no deliveries, it reports a failure that has cost nothing yet. */
  outcome(deliveries: Delivery[], failure?: DeliveryError): void
  pause(until: number): void
}

/** Decides which request goes next. Fatal records go first, and wait for no ordinary request. */
export class Dispatcher {
  /** A queue for each record that ends the process, the newest first. */
  private last: RequestQueue[] = []
  private fatal = new RequestQueue()
  private ordinary = new RequestQueue()
  /** A queue for each request that only some of its recipients have taken. */
  private deferred: RequestQueue[] = []
  /** The queue whose first attempt the others wait for. */
  private exclusive: RequestQueue | undefined
  private readonly batch: typeof ONE_AT_A_TIME
  /** The end of the server's last Retry-After. */
  private retryAfterEnd = 0
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly sender: Sender,
    private readonly report: Reporter,
    private readonly timeoutMs: number,
  ) {
    this.batch = sender.batch ?? ONE_AT_A_TIME
  }

  handle(command: Command): void {
    if (command === 'flush') for (const queue of this.queues) queue.makeDue()
    else if ('last' in command) this.prioritize(command.last)
    else for (const delivery of command) this.enqueue(delivery)
  }

  /** Starts the requests that are due, and sets the timer for the next. */
  advance(): void {
    clearTimeout(this.timer)
    this.last = this.last.filter((queue) => !queue.isEmpty)
    this.deferred = this.deferred.filter((queue) => !queue.isEmpty)
    let next: { queue: RequestQueue; dueAt: number } | undefined
    for (const queue of this.eligibleQueues()) {
      if (queue.isEmpty || queue.busy) continue
      const dueAt = Math.max(queue.dueAt, this.mustWait(queue) ? this.retryAfterEnd : 0)
      if (dueAt <= now()) void this.attempt(queue)
      else if (!next || dueAt < next.dueAt) next = { queue, dueAt }
    }
    if (!next) return
    this.timer = setTimeout(() => this.advance(), next.dueAt - now())
    const isHeldOff = next.queue.failures > 0 || this.retryAfterEnd > now()
    if (isHeldOff && !this.queues.some((queue) => queue.busy)) this.report.pause(next.dueAt)
  }

  private get queues(): RequestQueue[] {
    return [...this.last, this.fatal, this.ordinary, ...this.deferred]
  }

  /** The queues that may start a request now, the most urgent first. */
  private eligibleQueues(): RequestQueue[] {
    const { last, fatal, ordinary, deferred, exclusive } = this
    if (exclusive && !exclusive.isEmpty && exclusive.failures === 0) return last
    // These go one at a time, since a flush makes them all due at once.
    const soonest = deferred.toSorted((a, b) => a.dueAt - b.dueAt).slice(0, 1)
    return [
      ...last,
      fatal.isEmpty ? ordinary : fatal,
      ...(deferred.some((queue) => queue.busy) ? [] : soonest),
    ]
  }

  private prioritize(serial: number): void {
    const { fatal } = this
    const matches = (delivery: Delivery): boolean => delivery.serial === serial
    const index = fatal.waiting.findIndex(matches)
    if (index !== -1) {
      this.exclusive = new RequestQueue()
      this.exclusive.waiting = fatal.waiting.splice(index, 1)
    } else if (fatal.request?.some(matches)) {
      this.exclusive = fatal
      this.fatal = fatal.splitOffWaiting()
    } else {
      return
    }
    this.last.unshift(this.exclusive)
  }

  private enqueue(delivery: Delivery): void {
    const { fatal, ordinary, batch } = this
    if (delivery.isFatal) return void fatal.waiting.push(delivery)
    if (ordinary.isEmpty) ordinary.dueAt = now() + batch.lingerMs
    if (ordinary.waiting.push(delivery) >= batch.records && !ordinary.request) ordinary.dueAt = 0
  }

  /** A process that is ending cannot wait out a long Retry-After, so a fatal record is tried once. */
  private mustWait(queue: RequestQueue): boolean {
    const isLong = this.retryAfterEnd - now() > this.timeoutMs / 2
    const holdsFatal = queue === this.fatal || this.last.includes(queue)
    return !(holdsFatal && queue.failures === 0 && isLong)
  }

  private nextRequest(queue: RequestQueue): [Delivery, ...Delivery[]] {
    const { ordinary } = this
    const { records, bytes } = this.batch
    const count = Math.max(1, queue.countFitting(records, bytes))
    const isBacklog = queue === this.fatal && queue.waiting.length > count * FATAL_BACKLOG
    const own = isBacklog ? queue.waiting.splice(-1) : queue.waiting.splice(0, count)
    // What led up to a fatal record goes with it, where one request holds it all.
    const room = bytes - own.reduce((sum, delivery) => sum + delivery.bytes, 0)
    const fits = ordinary.countFitting(records - own.length, room) === ordinary.waiting.length
    const earlier = queue !== ordinary && fits ? ordinary.waiting.splice(0) : []
    return [...earlier, ...own] as [Delivery, ...Delivery[]]
  }

  private async attempt(queue: RequestQueue): Promise<void> {
    const request = (queue.request ??= this.nextRequest(queue))
    queue.busy = true
    const failure = await this.deliver(request)
    queue.busy = false
    const { retryable, partial, retryAfterMs = 0 } = failure?.details ?? {}
    const retryAt = now() + Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)
    this.retryAfterEnd = Math.max(this.retryAfterEnd, retryAt)
    if (retryable && queue.backOff()) {
      if (partial) this.defer(queue)
      this.report.outcome([], failure)
    } else {
      queue.endRequest()
      this.report.outcome(request, failure)
    }
    this.advance()
  }

  /** Sets a retry aside, so that one recipient's failure does not hold up the next alerts. */
  private defer(queue: RequestQueue): void {
    if (queue === this.fatal) this.fatal = queue.splitOffWaiting()
    else if (queue === this.ordinary) this.ordinary = queue.splitOffWaiting()
    else return
    this.deferred.push(queue)
  }

  private async deliver(request: [Delivery, ...Delivery[]]): Promise<DeliveryError | undefined> {
    let timer: NodeJS.Timeout | undefined
    const late = new Promise<DeliveryError>((resolve) => {
      const message = `the server took over ${LONGEST_ATTEMPT_MS} ms`
      const giveUp = (): void => resolve(new DeliveryError(message, { retryable: true }))
      timer = setTimeout(() => afterReading(giveUp), LONGEST_ATTEMPT_MS)
    })
    try {
      const attempt = this.sender.deliver(request, (failure) => this.report.outcome([], failure))
      return (await Promise.race([attempt, late])) ?? undefined
    } catch (error) {
      return asDeliveryError(error)
    } finally {
      clearTimeout(timer)
    }
  }
}
