import type { Position } from '../redaction/paths'
import { isError } from '../traceback/is-error'
import { ownValue } from './read'

interface ErrorLocation {
  error: unknown
  /** The path to the error from the outermost error: `parent`, `errors[0].cause`. */
  path: string
  fingerprint: string | undefined
}

/** Where each error within one outermost error is written, so that it is written only there. */
export class ErrorLocations {
  /** A list, since there are few errors, and a Map would first have to give each one a hash. */
  private readonly locations: ErrorLocation[] = []

  constructor(
    private readonly outermost: Position,
    /** How many causes may be written. */
    private causesLeft: number,
  ) {}

  /** Where `error` is written. That is `position`, unless it has a location already. */
  locate(error: unknown, position: Position): { location: ErrorLocation; isElsewhere: boolean } {
    const path = this.pathTo(position)
    const known = this.find(error)
    if (known) return { location: known, isElsewhere: known.path !== path }
    const location = this.add(error, path)
    // A cause is written after the fields, but belongs in the traceback even if a field has it too.
    for (let link = location; this.causesLeft > 0; this.causesLeft--) {
      const cause = ownValue(link.error as object, 'cause')
      if (!isError(cause) || this.find(cause)) break
      link = this.add(cause, link.path ? `${link.path}.cause` : 'cause')
    }
    return { location, isElsewhere: false }
  }

  private find(error: unknown): ErrorLocation | undefined {
    return this.locations.find((location) => location.error === error)
  }

  private add(error: unknown, path: string): ErrorLocation {
    const location = { error, path, fingerprint: undefined }
    this.locations.push(location)
    return location
  }

  private pathTo({ parent, key }: Position): string {
    if (!parent || parent === this.outermost.parent) return ''
    const before = this.pathTo(parent)
    return /^\d+$/.test(key) ? `${before}[${key}]` : before ? `${before}.${key}` : key
  }
}
