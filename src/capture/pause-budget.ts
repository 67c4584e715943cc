import { now } from '../output/clock'

/** The share of the time that pauses may take in the long run. */
const SHARE = 0.01
/** What may be spent at once, as when a program starts and probes for optional files. */
const BURST_MS = 100
/** How much has to be saved up again before pauses resume. */
const RESUME_MS = 10

/** Windows counts CPU time in steps of this length, so a shorter pause goes by the clock. */
const CPU_STEP_MS = 16

function cpuMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/**
 * Returns a function that gives the cost of the work done since. Time in which a busy machine ran
 * other processes is left out, or a single pause could pass for a storm.
 */
export function startMeasuring(): () => number {
  const startedAt = now()
  const cpuBefore = cpuMs()
  return () => Math.min(now() - startedAt, Math.max(cpuMs() - cpuBefore, CPU_STEP_MS))
}

/** A token bucket of milliseconds. */
export class Budget {
  private leftMs = BURST_MS
  private filledAt = now()

  /** Returns how long to rest, which is 0 while something is left. */
  spend(ms: number): number {
    const moment = now()
    const saved = Math.min(BURST_MS, this.leftMs + (moment - this.filledAt) * SHARE)
    // One slow pause runs up no debt.
    this.leftMs = Math.max(0, saved - ms)
    this.filledAt = moment
    return this.leftMs > 0 ? 0 : RESUME_MS / SHARE
  }
}
