import { isUtf8 } from 'node:buffer'
import type { Fields } from '../../record/types'
import { isRecord } from '../records/record'
import { sizeText, withoutStyles } from '../text'
import { parseObject } from './json'
import { type LineListener, MAX_LINE_BYTES, PartialLine } from './lines'
import { criPiece, isPrefix, jsonPiece, type Piece } from './wrappers'
import { partsOf } from './search'

export interface Listener {
  record(fields: Fields, json: string): void
  /** A line that is no record. A blank one is given as ''. */
  text(line: string): void
  /** Words that share a line with a record, and that no known tool put there. */
  aside?(text: string): void
  /** Something that the user should know about the input. */
  notice(text: string): void
}

/** How many wrappers may lie around one record, and how many streams may have a line open. */
const MAX_WRAPPERS = 4
const MAX_OPEN_STREAMS = 8

/** Finds the records in lines, behind prefixes, inside wrappers and after torn lines. */
export class Parser implements LineListener {
  readonly #listener: Listener
  readonly #open = new Map<string, PartialLine>()
  #wrappers = 0
  #hasBadBytes = false

  constructor(listener: Listener) {
    this.#listener = listener
  }

  line(bytes: Buffer): void {
    const text = bytes.toString()
    const piece = text.startsWith('{') ? undefined : criPiece(text, bytes)
    if (piece && this.#unwrap(piece)) return

    const json = text.trim()
    const fields = parseObject(json)
    if (!fields) this.#search(withoutStyles(text).replaceAll('\0', '').trimEnd())
    else this.#object(fields, json)

    if (!this.#hasBadBytes && fields && text.includes('\ufffd') && !isUtf8(bytes)) {
      this.#hasBadBytes = true
      this.#listener.notice('some bytes are not UTF-8, and are shown as \ufffd')
    }
  }

  tooLong(bytes: number): void {
    const limit = sizeText(MAX_LINE_BYTES)
    this.#listener.notice(`skipped a line of ${sizeText(bytes)}: too long, the limit is ${limit}`)
  }

  /** Gives up waiting for the rest of the lines that a wrapper has cut. */
  end(): void {
    for (const [stream, partial] of this.#open) this.#finish(stream, partial)
  }

  #object(fields: Fields, json: string): void {
    const piece = jsonPiece(fields)
    if (piece && this.#unwrap(piece)) return
    if (isRecord(fields)) this.#listener.record(fields, json)
    else this.#listener.text(json)
  }

  #search(line: string): void {
    const parts = partsOf(line)
    if (parts.every((part) => typeof part === 'string')) {
      return this.#listener.text(isBlank(line) ? '' : line.replace(/^\ufeff/, ''))
    }
    for (const part of parts) {
      if (typeof part !== 'string') this.#object(part.fields, part.json)
      // A brace is what is left of a torn record.
      else if (part.includes('{')) this.#listener.text(part)
      else if (part !== ',' && !isPrefix(part)) this.#listener.aside?.(part)
    }
  }

  #unwrap({ bytes, stream, isPartial }: Piece): boolean {
    if (this.#wrappers >= MAX_WRAPPERS) return false
    const key = `${this.#wrappers} ${stream}`
    const partial = this.#open.get(key) ?? new PartialLine()
    // A copy, since a small piece would keep the whole chunk that it came in.
    partial.add(isPartial ? Buffer.from(bytes) : bytes)
    if (isPartial && (this.#open.has(key) || this.#open.size < MAX_OPEN_STREAMS)) {
      this.#open.set(key, partial)
    } else {
      this.#finish(key, partial)
    }
    return true
  }

  #finish(key: string, partial: PartialLine): void {
    this.#open.delete(key)
    this.#wrappers++
    partial.finish(this)
    this.#wrappers--
  }
}

/** A word in brackets may be all that a program printed, but "web-1 |" is not. */
const isBlank = (line: string): boolean => line === '' || (/[|:Z]$/.test(line) && isPrefix(line))
