const MIB = 1024 * 1024

/** Parsing a line takes several times its size, so this is what bounds a command's memory. */
export const MAX_LINE_BYTES = 16 * MIB

const LINE_FEED = 0x0a

/** Collects a line that arrives in pieces. Past `MAX_LINE_BYTES` it only counts the bytes. */
export class PartialLine {
  #pieces: Buffer[] = []
  bytes = 0

  add(piece: Buffer): void {
    this.bytes += piece.length
    if (this.bytes > MAX_LINE_BYTES) this.#pieces = []
    else if (piece.length > 0) this.#pieces.push(piece)
  }

  /** Passes the line to `listener`, and starts a new one. */
  finish(listener: LineListener): void {
    const { bytes } = this
    const pieces = this.#pieces.splice(0)
    this.bytes = 0
    if (bytes <= MAX_LINE_BYTES) listener.line(Buffer.concat(pieces))
    else listener.tooLong(bytes)
  }
}

export interface LineListener {
  line(bytes: Buffer): void
  tooLong(bytes: number): void
}

/** Cuts bytes into lines before they are decoded, so that no character is ever cut in two. */
export class LineSplitter {
  readonly #listener: LineListener
  readonly #partial = new PartialLine()

  constructor(listener: LineListener) {
    this.#listener = listener
  }

  write(chunk: Buffer): void {
    let start = 0
    // A file that was truncated under its writer starts with any number of zero bytes.
    while (this.#partial.bytes === 0 && chunk[start] === 0) start++
    for (let end; (end = chunk.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      const line = chunk.subarray(start, end)
      if (this.#partial.bytes === 0) {
        this.#listener.line(line)
      } else {
        this.#partial.add(line)
        this.#partial.finish(this.#listener)
      }
    }
    this.#partial.add(chunk.subarray(start))
  }

  end(): void {
    if (this.#partial.bytes > 0) this.#partial.finish(this.#listener)
  }
}
