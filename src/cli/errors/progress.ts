import { now } from '../../output/clock'
import { say } from '../command'
import type { Source } from '../input/sources'
import { counted, sizeText } from '../words'

/** Also the wait before the first is drawn, so that a small log shows none. */
const REDRAW_MS = 100

const CLEAR_LINE = '\r\x1b[K'

/** One line on a terminal that says how far the reading has come. Elsewhere it shows nothing. */
export class Progress {
  readonly #isWanted = process.stderr.isTTY && process.env.TERM !== 'dumb'
  /** NaN when there is a pipe among the sources. */
  readonly #totalBytes: number
  #bytes = 0
  #drawnAt = now()
  #isShown = false

  constructor(sources: Source[]) {
    this.#totalBytes = sources.reduce((sum, { size = NaN }) => sum + size, 0)
  }

  /** Counts the bytes as they are stored, before any unpacking. */
  async *counting(bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of bytes) {
      this.#bytes += chunk.length
      yield chunk
    }
  }

  draw(errors: number): void {
    if (!this.#isWanted || now() - this.#drawnAt < REDRAW_MS) return
    const percent = Math.min(Math.floor((100 * this.#bytes) / this.#totalBytes), 100)
    const amount = Number.isNaN(percent)
      ? sizeText(this.#bytes)
      : `${percent}% of ${sizeText(this.#totalBytes)}`
    process.stderr.write(`${CLEAR_LINE}Read ${amount}, ${counted(errors, 'error')}`)
    this.#drawnAt = now()
    this.#isShown = true
  }

  say(text: string): void {
    this.clear()
    say(text)
  }

  clear(): void {
    if (this.#isShown) process.stderr.write(CLEAR_LINE)
    this.#isShown = false
  }
}
