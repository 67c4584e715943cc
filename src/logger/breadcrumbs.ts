import { cutMarker } from '../record/json'
import { currentContext } from './context'

/** The last records below the level, as JSON, kept apart for each request until it logs an error. */
export class Breadcrumbs {
  private readonly byScope = new WeakMap<object, string[]>()

  constructor(private readonly count: number) {}

  add(json: string): void {
    const scope = currentContext()?.scope ?? this
    const records = this.byScope.get(scope)
    if (!records) this.byScope.set(scope, [json])
    else if (records.push(json) > this.count) records.shift()
  }

  /** Removes the current scope's breadcrumbs, and gives them as a JSON list of at most `bytes`, oldest first. */
  take(bytes: number): string | undefined {
    const scope = currentContext()?.scope ?? this
    const records = this.byScope.get(scope)
    if (!records) return undefined
    this.byScope.delete(scope)
    let size = 0
    const omitted =
      records.findLastIndex((json) => (size += Buffer.byteLength(json) + 1) > bytes) + 1
    if (omitted > 0) records.splice(0, omitted, `"${cutMarker(omitted, 'record')}"`)
    return `[${records.join(',')}]`
  }
}
