/** A span of time in equal steps. */
export interface Scale {
  start: number
  stepMs: number
  length: number
}

const MAX_STEPS = 60

const DAY = 86_400

/** Each is a multiple of the one before, so that counts add up exactly when the step grows. */
const STEPS_MS = [
  ...[1, 5, 10, 30, 60, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600],
  ...Array.from({ length: 20 }, (_, doublings) => DAY * 2 ** doublings),
].map((seconds) => seconds * 1000)

/** The finest scale of round steps that holds both times. */
export function scaleOf(first: number, last: number): Scale {
  const lengthAt = (step: number): number => Math.floor(last / step) - Math.floor(first / step) + 1
  const stepMs = STEPS_MS.find((step) => lengthAt(step) <= MAX_STEPS)!
  return { start: Math.floor(first / stepMs) * stepMs, stepMs, length: lengthAt(stepMs) }
}

/** Counts events over time in bounded memory. The result does not depend on their order. */
export class Trend {
  first: number
  last: number
  /** A single number until two times differ. In a log with very many groups, most have one time. */
  #counts: number[] | number = 0
  #scale: Scale | undefined

  constructor(time: number) {
    this.first = this.last = time
  }

  add(time: number): void {
    if (time < this.first || time > this.last) this.#extendTo(time)
    if (typeof this.#counts === 'number') this.#counts++
    else this.#counts[indexOf(time, this.#scale!)]!++
  }

  /** The count for each step of a scale that holds all the times. */
  countsOn(scale: Scale): number[] {
    const counts = new Array<number>(scale.length).fill(0)
    const { start, stepMs } = this.#scale ?? { start: this.first, stepMs: 0 }
    for (const [index, count] of [this.#counts].flat().entries()) {
      counts[indexOf(start + index * stepMs, scale)]! += count
    }
    return counts
  }

  #extendTo(time: number): void {
    const first = Math.min(this.first, time)
    const last = Math.max(this.last, time)
    const index = this.#scale ? indexOf(time, this.#scale) : -1
    if (index < 0 || index >= this.#scale!.length) {
      const scale = scaleOf(first, last)
      this.#counts = this.countsOn(scale)
      this.#scale = scale
    }
    this.first = first
    this.last = last
  }
}

const indexOf = (time: number, { start, stepMs }: Scale): number =>
  Math.floor((time - start) / stepMs)

/** Formats a step as "hour" or "5 minutes". */
export function formatStep(stepMs: number): string {
  const units = { day: DAY, hour: 3600, minute: 60, second: 1 }
  const [unit, seconds] = Object.entries(units).find(([, size]) => stepMs % (size * 1000) === 0)!
  const count = stepMs / 1000 / seconds
  return count === 1 ? unit : `${count} ${unit}s`
}
