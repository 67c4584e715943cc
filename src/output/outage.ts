import { now } from './clock'

/** A hiccup should not cost the records right behind it. */
const FREE_RETRIES = 3
const FIRST_PAUSE_MS = 10
const LONGEST_PAUSE_MS = 1000

/** One spell of trouble at one transport: what it has cost, and when to try again. */
export class Outage {
  dropped = 0
  private attempts = 0
  private retryAt = 0

  get paused(): boolean {
    return now() < this.retryAt
  }

  backOff(): void {
    const pauses = ++this.attempts - FREE_RETRIES
    if (pauses > 0)
      this.retryAt = now() + Math.min(FIRST_PAUSE_MS * 2 ** (pauses - 1), LONGEST_PAUSE_MS)
  }

  resume(): void {
    this.attempts = this.retryAt = 0
  }
}
