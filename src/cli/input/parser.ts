import { isUtf8 } from 'node:buffer'
import type { Fields } from '../../record/types'
import { isRecord } from '../records/record'
import { formatSize, stripColors } from '../text'
import { parseObject } from './json'
import { type LineListener, MAX_LINE_BYTES, PartialLine } from './lines'
import { splitLine } from './search'
import { type Fragment, isPrefix, unwrapCri, unwrapJson } from './wrappers'

export interface Listener {
  record(fields: Fields, json: string): void
  /** Receives a line that is not a record. A blank one is given as ''. */
  text(line: string): void
  /** Receives text that shares a line with a record, and is not a known tool's prefix. */
  aside?(text: string): void
  /** Receives a warning about the input. */
  notice(text: string): void
}

/** How many wrappers may lie around one record, and how many streams may have a line open. */
const MAX_WRAPPERS = 4
const MAX_OPEN_STREAMS = 8

/** Finds the records in lines, also behind prefixes, inside wrappers and after cut-off records. */
export class Parser implements LineListener {
  readonly #listener: Listener
  readonly #partialLines = new Map<string, PartialLine>()
  #wrapperDepth = 0
  #hasBadBytes = false

  constructor(listener: Listener) {
    this.#listener = listener
  }

  line(bytes: Buffer): void {
    const text = bytes.toString()
    const fragment = text.startsWith('{') ? undefined : unwrapCri(text, bytes)
    if (fragment && this.#unwrap(fragment)) return

    const json = text.trim()
    const fields = parseObject(json)
    if (!fields) this.#handleMixedLine(stripColors(text).replaceAll('\0', '').trimEnd())
    else this.#handleObject(fields, json)

    if (!this.#hasBadBytes && fields && text.includes('\ufffd') && !isUtf8(bytes)) {
      this.#hasBadBytes = true
      this.#listener.notice('some bytes are not UTF-8, and are shown as \ufffd')
    }
  }

  tooLong(bytes: number): void {
    const limit = formatSize(MAX_LINE_BYTES)
    this.#listener.notice(`skipped a line of ${formatSize(bytes)}: too long, the limit is ${limit}`)
  }

  /** Passes on the lines that a wrapper split and whose last fragment never came. */
  end(): void {
    for (const [stream, partial] of this.#partialLines) this.#finish(stream, partial)
  }

  #handleObject(fields: Fields, json: string): void {
    const fragment = unwrapJson(fields)
    if (fragment && this.#unwrap(fragment)) return
    if (isRecord(fields)) this.#listener.record(fields, json)
    else this.#listener.text(json)
  }

  #handleMixedLine(line: string): void {
    const parts = splitLine(line)
    if (parts.every((part) => typeof part === 'string')) {
      return this.#listener.text(isBlank(line) ? '' : line.replace(/^\ufeff/, ''))
    }
    for (const part of parts) {
      if (typeof part !== 'string') this.#handleObject(part.fields, part.json)
      // Text with a brace is probably a record that was cut off.
      else if (part.includes('{')) this.#listener.text(part)
      else if (part !== ',' && !isPrefix(part)) this.#listener.aside?.(part)
    }
  }

  #unwrap({ bytes, stream, isPartial }: Fragment): boolean {
    if (this.#wrapperDepth >= MAX_WRAPPERS) return false
    const key = `${this.#wrapperDepth} ${stream}`
    const partial = this.#partialLines.get(key) ?? new PartialLine()
    // Copied, since a small slice would keep its whole chunk in memory.
    partial.add(isPartial ? Buffer.from(bytes) : bytes)
    if (isPartial && (this.#partialLines.has(key) || this.#partialLines.size < MAX_OPEN_STREAMS)) {
      this.#partialLines.set(key, partial)
    } else {
      this.#finish(key, partial)
    }
    return true
  }

  #finish(key: string, partial: PartialLine): void {
    this.#partialLines.delete(key)
    this.#wrapperDepth++
    partial.finish(this)
    this.#wrapperDepth--
  }
}

/**
 * Whether a line is empty but for a prefix such as "web-1 |". "[done]" may be the program's own
 * text.
 */
const isBlank = (line: string): boolean => line === '' || (/[|:Z]$/.test(line) && isPrefix(line))
