import { workerData } from 'node:worker_threads'
import type { Delivery, ThreadData } from '../protocol'

const FIRST_BACKOFF_MS = 250
const LONGEST_BACKOFF_MS = 30_000
/** How long one request is tried again, before it gives way to those behind it. */
const RETRY_FOR_MS = 120_000
/** In a process that is frozen between calls, that time can pass without a single attempt. */
const LEAST_ATTEMPTS = (workerData as ThreadData).freezes ? 10 : 0
/** However often a flush asks, a failing server is not tried more often than this for it. */
const FLUSH_BACKOFF_MS = 1000

/** The clock of src/output/clock.ts. All threads of a process have the same uptime. */
export const now = (): number => process.uptime() * 1000

/** Deliveries that go out in order, one request at a time, and back off together. */
export class RequestQueue {
  waiting: Delivery[] = []
  /** The request that is on its way, or that has failed and waits for another attempt. */
  request: [Delivery, ...Delivery[]] | undefined
  busy = false
  dueAt = 0
  /** The failed attempts at `request`. */
  failures = 0
  private firstFailedAt = 0
  private lastFailedAt = 0

  get isEmpty(): boolean {
    return this.request === undefined && this.waiting.length === 0
  }

  /** How many deliveries from the head of the queue fit into a request. */
  countFitting(records: number, bytes: number): number {
    let count = 0
    for (const delivery of this.waiting) {
      if (count >= records || (bytes -= delivery.bytes) < 0) break
      count++
    }
    return count
  }

  /** Sets the time of the next attempt. False means that the request is to be given up. */
  backOff(): boolean {
    this.lastFailedAt = now()
    if (this.failures++ === 0) this.firstFailedAt = now()
    const longest = Math.min(FIRST_BACKOFF_MS * 2 ** (this.failures - 1), LONGEST_BACKOFF_MS)
    // The jitter keeps a fleet that failed together from coming back together.
    this.dueAt = now() + longest * (0.5 + Math.random() / 2)
    return now() - this.firstFailedAt < RETRY_FOR_MS || this.failures < LEAST_ATTEMPTS
  }

  /** Keeps only its request, and returns a queue with all that waited behind it. */
  splitOffWaiting(): RequestQueue {
    const next = new RequestQueue()
    next.waiting = this.waiting
    this.waiting = []
    return next
  }

  /** Makes the next attempt due now, for a flush. */
  makeDue(): void {
    if (this.failures === 0 || now() - this.lastFailedAt >= FLUSH_BACKOFF_MS) this.dueAt = 0
  }

  endRequest(): void {
    this.request = undefined
    this.failures = this.dueAt = 0
  }
}
