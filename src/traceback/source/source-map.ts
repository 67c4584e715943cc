import path from 'node:path'
import type * as TraceMapping from '@jridgewell/trace-mapping'
import { bytesOf, copyString } from '../cache'
import { pathOf } from '../parse/place'
import { MAX_SOURCE_LINES } from './source-text'

export interface OriginalPlace {
  file: string
  line: number
  column: number
  /** What the identifier at this place was called. */
  name?: string
}

/** A segment holds: generated column, source, original line, original column, name. */
const SEGMENT_SIZE = 5
const ABSENT = -1

/** ECMA-426 allows any space after the "#", and anything but space in the URL. */
const MAP_COMMENT =
  /\/(?:\/[#@][^\S\n]*sourceMappingURL=(\S+)|\*[#@]\s*sourceMappingURL=(\S+?)\s*\*\/)/y
const MAP_COMMENT_KEY = 'sourceMappingURL='
const MAX_TRAILER_LENGTH = 1000
/** A URL that ends like a string literal shows that the "comment" is inside a string. */
const END_OF_STRING = /["`]|'[),;]{0,8}$/
const COMMENTS = /\/\/.*|\/\*[^]*?\*\//g

/**
 * Returns the URL in the `sourceMappingURL` comment, if that comment is the last thing in the code.
 */
export function mapUrlIn(code: string): string | undefined {
  const key = code.lastIndexOf(MAP_COMMENT_KEY)
  if (key < 0) return undefined
  MAP_COMMENT.lastIndex = code.slice(0, key).trimEnd().length - '//#'.length
  const [, lineCommentUrl, url = lineCommentUrl] = MAP_COMMENT.exec(code) ?? []
  const trailer = code.slice(MAP_COMMENT.lastIndex)
  if (url === undefined || trailer.length > MAX_TRAILER_LENGTH) return undefined
  const isLast = trailer.replace(COMMENTS, '').trim() === ''
  return isLast && !END_OF_STRING.test(url) ? copyString(url) : undefined
}

/** Resolves the URL of a map or of a source to a path. Some tools escape these, and some do not. */
export function resolveReference(reference: string, folder: string): string {
  if (/^[a-z][\w+.-]+:/i.test(reference)) return pathOf(reference)
  try {
    return path.resolve(folder, decodeURIComponent(reference))
  } catch {
    return path.resolve(folder, reference)
  }
}

/** Returns the latest line on which a section of an index map starts, or 0 for a plain map. */
function lastSectionLine({ sections = [] }: Partial<TraceMapping.SectionedSourceMap>): number {
  return sections.reduce(
    (last, { offset, map }) => Math.max(last, offset.line + lastSectionLine(map)),
    0,
  )
}

/** A decoded map, packed into typed arrays: as arrays of numbers, a bundle's would fill the cache. */
export class SourceMap {
  readonly bytes: number
  /** Undefined for a source that is null. */
  readonly #files: (string | undefined)[]
  readonly #ignored: ReadonlySet<unknown>
  readonly #contents: readonly unknown[]
  readonly #names: readonly unknown[]
  readonly #segments: Int32Array
  readonly #firstSegmentOfLine: Uint32Array

  /** Throws when `json` is no source map. `folder` is what its sources are relative to. */
  constructor(json: string, folder: string) {
    const { AnyMap, decodedMappings } = require('@jridgewell/trace-mapping') as typeof TraceMapping
    const parsed = JSON.parse(json.trimStart()) as TraceMapping.SectionedSourceMap
    // trace-mapping makes an array for each line before a section, however short the map is.
    if (lastSectionLine(parsed) > MAX_SOURCE_LINES)
      throw new RangeError('a section starts too late')
    const map = new AnyMap(parsed)
    const lines = decodedMappings(map)
    this.#files = map.resolvedSources.map((source) =>
      // trace-mapping resolves a null source to the bare sourceRoot.
      source === '' || source.endsWith('/') ? undefined : resolveReference(source, folder),
    )
    const ignoreList = Array.isArray(map.ignoreList) ? map.ignoreList : []
    this.#ignored = new Set(ignoreList.map((index) => this.#files[index]))
    this.#contents = map.sourcesContent ?? []
    this.#names = map.names

    const count = lines.reduce((sum, segments) => sum + segments.length, 0)
    this.#segments = new Int32Array(count * SEGMENT_SIZE).fill(ABSENT)
    this.#firstSegmentOfLine = new Uint32Array(lines.length + 1)
    let next = 0
    lines.forEach((segments, line) => {
      for (const segment of segments) this.#segments.set(segment, SEGMENT_SIZE * next++)
      this.#firstSegmentOfLine[line + 1] = next
    })
    this.bytes = bytesOf(json) + this.#segments.byteLength + this.#firstSegmentOfLine.byteLength
  }

  /** Maps a generated position to the original one. Lines and columns count from 1 in both. */
  originalOf(line: number, column: number): OriginalPlace | undefined {
    const [, source = ABSENT, originalLine = 0, originalColumn = 0, nameIndex = ABSENT] =
      this.#segmentAt(line - 1, column - 1) ?? []
    const file = this.#files[source]
    // A damaged map can decode to a negative position.
    if (file === undefined || originalLine < 0 || originalColumn < 0) return undefined
    const name = this.#names[nameIndex]
    const place = { file, line: originalLine + 1, column: originalColumn + 1 }
    return typeof name === 'string' ? { ...place, name } : place
  }

  hasSource(file: string): boolean {
    return this.#files.includes(file)
  }

  /** Whether the map's `ignoreList` says that an original is not the application's. */
  ignores(file: string): boolean {
    return this.#ignored.has(file)
  }

  /** The text of an original file, when the map carries it. */
  contentOf(file: string): string | undefined {
    const content = this.#contents[this.#files.indexOf(file)]
    return typeof content === 'string' ? content : undefined
  }

  /** The last segment of the line that starts at or before the column. */
  #segmentAt(line: number, column: number): Int32Array | undefined {
    const first = this.#firstSegmentOfLine[line] ?? 0
    let low = first
    let high = this.#firstSegmentOfLine[line + 1] ?? first
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.#segments[middle * SEGMENT_SIZE]! <= column) low = middle + 1
      else high = middle
    }
    if (low === first) return undefined
    return this.#segments.subarray((low - 1) * SEGMENT_SIZE, low * SEGMENT_SIZE)
  }
}
