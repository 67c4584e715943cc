import { cutMarker } from '../record/json'
import { currentContext } from './context'

/** The size of one breadcrumb, in bytes. */
export const BREADCRUMB_BYTES = 4096

/** The last records below the level, as JSON, kept apart for each request until it logs an error. */
export class Breadcrumbs {
  private readonly trails = new WeakMap<object, string[]>()

  constructor(private readonly count: number) {}

  add(json: string): void {
    const scope = currentContext()?.scope ?? this
    const trail = this.trails.get(scope)
    if (!trail) this.trails.set(scope, [json])
    else if (trail.push(json) > this.count) trail.shift()
  }

  /** Empties the trail into a JSON list of at most `bytes`, oldest first. */
  take(bytes: number): string | undefined {
    const scope = currentContext()?.scope ?? this
    const trail = this.trails.get(scope)
    if (!trail) return undefined
    this.trails.delete(scope)
    let size = 0
    const missing = trail.findLastIndex((json) => (size += Buffer.byteLength(json) + 1) > bytes) + 1
    if (missing > 0) trail.splice(0, missing, `"${cutMarker(missing, 'record')}"`)
    return `[${trail.join(',')}]`
  }
}
