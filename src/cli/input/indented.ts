import { isRecord } from '../records/record'
import { parseObject } from './json'
import type { LineListener } from './lines'

const MAX_LINES = 10_000
const MAX_BYTES = 1024 * 1024

/** A longer line is not a lone brace, and need not be decoded to find that out. */
const MAX_OPENING_BYTES = 16

/** Joins a record that is spread over indented lines, as jq prints it and winston can. */
export class IndentedJoiner implements LineListener {
  readonly #next: LineListener
  #pending: Buffer[] = []
  #bytes = 0
  #indent = ''

  constructor(next: LineListener) {
    this.#next = next
  }

  line(bytes: Buffer): void {
    if (this.#pending.length > 0 && this.#accept(bytes)) return
    const opening = bytes.length <= MAX_OPENING_BYTES && /^(\s*)\{\s*$/.exec(bytes.toString())
    if (!opening) return this.#next.line(bytes)
    this.#indent = opening[1]!.replace('\ufeff', '')
    this.#pending = [bytes]
    this.#bytes = 0
  }

  tooLong(bytes: number): void {
    this.end()
    this.#next.tooLong(bytes)
  }

  /** Passes on the pending lines as they are, since they did not form a record. */
  end(): void {
    for (const line of this.#pending.splice(0)) this.#next.line(line)
  }

  /**
   * Adds a line to the pending object, or ends the object with it. Returns false if it does
   * neither.
   */
  #accept(bytes: Buffer): boolean {
    const text = bytes.toString().trimEnd()
    const rest = text.startsWith(this.#indent) ? text.slice(this.#indent.length) : ''
    const hasRoom = this.#pending.length < MAX_LINES && (this.#bytes += bytes.length) < MAX_BYTES
    if (/^\s/.test(rest) && hasRoom) {
      this.#pending.push(bytes)
      return true
    }
    const json = /^\},?$/.test(rest) ? `${Buffer.concat(this.#pending).toString().trim()}}` : ''
    const fields = parseObject(json)
    if (!fields || !isRecord(fields)) {
      this.end()
      return false
    }
    this.#pending = []
    this.#next.line(Buffer.from(json))
    return true
  }
}
