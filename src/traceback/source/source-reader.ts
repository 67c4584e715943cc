import { closeSync, constants, openSync, readFileSync, realpathSync, statSync } from 'node:fs'
import path from 'node:path'
import { bytesOf, Cache, CACHE_SHARES } from '../cache'
import type { SourceLimits } from '../types'
import { mapUrlIn, resolveReference, SourceMap } from './source-map'
import { SourceText } from './source-text'

const SCRIPT_NAME = /\.(?:[cm]?[jt]s|[jt]sx)$/i
const MAP_NAME = /\.map$/i

const PROCESS_START = Date.now() - process.uptime() * 1000

export interface Script {
  code: SourceText
  /** Either the process generated the file, or the file replaced the one that was loaded. */
  isNewerThanProcess: boolean
  mapUrl: string | undefined
  bytes: number
}

/** A script, a map or an embedded source. Null is cached for one that could not be read. */
type Resource = { bytes: number } | null

/**
 * The least that an entry counts for, so that a cache sized for bundles holds few missing files.
 */
const MIN_ENTRY_BYTES = 8192

const fileCache = new Cache<Resource>(CACHE_SHARES.files)

/** Reads the scripts and maps behind one stack, each once, even one that is too big to cache. */
export class SourceReader {
  readonly #limits: SourceLimits
  readonly #loaded = new Map<string, Resource>()

  constructor(limits: SourceLimits) {
    this.#limits = limits
  }

  script(file: string): Script | undefined {
    if (!SCRIPT_NAME.test(file)) return undefined
    return this.#load(`script ${file}`, () => {
      const content = readRegularFile(file, SCRIPT_NAME, this.#limits.sourceBytes)
      if (!content) return undefined
      const code = new SourceText(content.text)
      const mapUrl = mapUrlIn(content.text)
      return {
        code,
        isNewerThanProcess: content.isNewerThanProcess,
        mapUrl,
        bytes: code.bytes + bytesOf(mapUrl),
      }
    })
  }

  /**
   * Returns the map of a generated script, inline or in a file. A map on a server is not fetched.
   */
  mapOf(file: string): SourceMap | undefined {
    return this.#load(`map ${file}`, () => {
      const url = this.script(file)?.mapUrl
      if (url === undefined) return undefined
      try {
        if (url.startsWith('data:')) return new SourceMap(textOfDataUrl(url), path.dirname(file))
        const mapFile = resolveReference(url.replace(/[?#].*/, ''), path.dirname(file))
        const content = readRegularFile(mapFile, MAP_NAME, this.#limits.sourceBytes)
        return content && new SourceMap(content.text, path.dirname(mapFile))
      } catch {
        // With a broken map, the frame keeps its generated place.
        return undefined
      }
    })
  }

  /** Returns the text of an original file from the `sourcesContent` of the map of `generated`. */
  embedded(generated: string, original: string): SourceText | undefined {
    return this.#load(`embedded ${generated}\n${original}`, () => {
      const content = this.mapOf(generated)?.contentOf(original)
      return content === undefined ? undefined : new SourceText(content)
    })
  }

  #load<Kind extends { bytes: number }>(
    name: string,
    read: () => Kind | undefined,
  ): Kind | undefined {
    const key = `${this.#limits.sourceBytes} ${name}`
    let resource = this.#loaded.has(key) ? this.#loaded.get(key) : fileCache.get(key)
    if (resource === undefined) {
      resource = read() ?? null
      fileCache.add(
        key,
        resource,
        Math.max(resource?.bytes ?? 0, MIN_ENTRY_BYTES),
        this.#limits.cacheBytes,
      )
    }
    this.#loaded.set(key, resource)
    return (resource ?? undefined) as Kind | undefined
  }
}

function textOfDataUrl(url: string): string {
  const comma = url.indexOf(',')
  const data = url.slice(comma + 1)
  const isBase64 = url.slice(0, comma).endsWith(';base64')
  return isBase64 ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data)
}

/**
 * Reads a file that a stack names. A stack can be forged, so this reads only a regular file whose
 * real name matches `allowedName`: no pipe that would block, and no link to a secret.
 */
function readRegularFile(
  file: string,
  allowedName: RegExp,
  maxBytes: number,
): { text: string; isNewerThanProcess: boolean } | undefined {
  if (!path.isAbsolute(file)) return undefined
  try {
    const stats = statSync(file, { throwIfNoEntry: false })
    if (!stats?.isFile() || stats.size > maxBytes) return undefined
    const realPath = realpathSync.native(file)
    if (!allowedName.test(realPath)) return undefined

    // mtime alone can be set to the future, and ctime alone moves with a chmod.
    const isNewerThanProcess = Math.min(stats.mtimeMs, stats.ctimeMs) > PROCESS_START
    // The file was edited while the process ran, and a wrong line is worse than none.
    if (isNewerThanProcess && stats.birthtimeMs < PROCESS_START) return undefined

    // O_NONBLOCK, because a pipe may have replaced the file since the check above.
    const descriptor = openSync(realPath, constants.O_RDONLY | constants.O_NONBLOCK)
    try {
      return { text: readFileSync(descriptor, 'utf8'), isNewerThanProcess }
    } finally {
      closeSync(descriptor)
    }
  } catch {
    // The file is unreadable or gone, so the frame gets no source.
    return undefined
  }
}
