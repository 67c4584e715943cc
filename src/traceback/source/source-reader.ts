import path from 'node:path'
import { bytesOf, Cache, CACHE_SHARES } from '../cache'
import { MAP_NAME, readRegularFile, SCRIPT_NAME } from './files'
import { mapUrlIn, resolveReference, SourceMap } from './source-map'
import { SourceText } from './source-text'
import type { SourceLimits } from '../types'

export interface Script {
  code: SourceText
  isNew: boolean
  mapUrl: string | undefined
  bytes: number
}

/** Null stands for what could not be read, which is as worth remembering as what could. */
type Resource = { bytes: number } | null

/** Keeps the names of missing files from filling a cache that is sized for bundles. */
const LEAST_BYTES = 8192

const resources = new Cache<Resource>(CACHE_SHARES.files)

/** Reads the scripts and maps behind one stack, each once, even one that is too big to cache. */
export class SourceReader {
  readonly #limits: SourceLimits
  readonly #inUse = new Map<string, Resource>()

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
      return { code, isNew: content.isNew, mapUrl, bytes: code.bytes + bytesOf(mapUrl) }
    })
  }

  /** The map of a generated script, inline or beside it. One on a server is not fetched. */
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

  /** An original file as the map of `generated` carries it. */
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
    let resource = this.#inUse.has(key) ? this.#inUse.get(key) : resources.get(key)
    if (resource === undefined) {
      resource = read() ?? null
      resources.add(
        key,
        resource,
        Math.max(resource?.bytes ?? 0, LEAST_BYTES),
        this.#limits.cacheBytes,
      )
    }
    this.#inUse.set(key, resource)
    return (resource ?? undefined) as Kind | undefined
  }
}

function textOfDataUrl(url: string): string {
  const comma = url.indexOf(',')
  const data = url.slice(comma + 1)
  const isBase64 = url.slice(0, comma).endsWith(';base64')
  return isBase64 ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data)
}
