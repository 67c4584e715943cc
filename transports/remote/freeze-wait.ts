import { now } from '../../src/output/clock'
import { LEVELS } from '../../src/output/levels'
import { freezing } from '../../src/runtime/freezing'
import type { Delivery } from './protocol'

/** A frozen process cannot retry, and a short call ends too soon. So one flush a minute waits for a retry. */
const RETRY_WAIT_MS = 250
const RETRY_WAIT_INTERVAL_MS = 60_000

/** Decides how long a flush waits for a receiver, in a process that is frozen between calls. */
export class FreezeWait {
  /** When a flush last waited in vain. It is unset once the receiver has answered. */
  private gaveUpAt: number | undefined
  private hasNewError = false

  onPosted({ level, wasHeld }: Delivery): void {
    if (level >= LEVELS.error && !wasHeld) this.hasNewError = true
  }

  onCaughtUp(): void {
    this.gaveUpAt = undefined
  }

  onGaveUp(): void {
    this.gaveUpAt = now()
  }

  /** The wait for the flush that begins now. In an outage, only a new error gets all of `flushMs`. */
  takeWaitMs(): number {
    const { gaveUpAt, hasNewError } = this
    this.hasNewError = false
    if (gaveUpAt === undefined || hasNewError) return freezing.flushMs
    return now() - gaveUpAt < RETRY_WAIT_INTERVAL_MS ? 0 : Math.min(RETRY_WAIT_MS, freezing.flushMs)
  }
}
