import { setTimeout as sleep } from 'node:timers/promises'

/**
 * When a slow reader or receiver starts to take records. It is long after any deadline that a test
 * sets, so that a run which keeps its deadline has ended by then, also on a busy machine. A run that
 * waits ten seconds too long delivers everything, and its test fails for want of a loss.
 */
export const LATE_MS = 6000

/** Settles after LATE_MS, and does not keep a test waiting that has finished sooner. */
export const late = (value) => sleep(LATE_MS, value, { ref: false })
