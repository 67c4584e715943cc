import type { Position } from '../redaction/paths'
import { isError } from '../traceback/is-error'
import { ownValue } from './read'

interface Place {
  error: unknown
  /** The way to it from the outermost error: `parent`, `errors[0].cause`. */
  path: string
  fingerprint: string | undefined
}

/** Where each error within one outermost error is written, so that it is written only there. */
export class Repeats {
  /** There are few, and a Map would first have to give each error a hash. */
  private readonly places: Place[] = []

  constructor(
    private readonly outermost: Position,
    /** How many causes may be written. */
    private causesLeft: number,
  ) {}

  /** Where `error` is written. That is `position`, unless it has a place already. */
  placeOf(error: unknown, position: Position): { place: Place; isElsewhere: boolean } {
    const path = this.pathTo(position)
    const known = this.find(error)
    if (known) return { place: known, isElsewhere: known.path !== path }
    const place = this.add(error, path)
    // A cause is written after the fields, but belongs in the traceback even if a field has it too.
    for (let link = place; this.causesLeft > 0; this.causesLeft--) {
      const cause = ownValue(link.error as object, 'cause')
      if (!isError(cause) || this.find(cause)) break
      link = this.add(cause, link.path ? `${link.path}.cause` : 'cause')
    }
    return { place, isElsewhere: false }
  }

  private find(error: unknown): Place | undefined {
    return this.places.find((place) => place.error === error)
  }

  private add(error: unknown, path: string): Place {
    const place = { error, path, fingerprint: undefined }
    this.places.push(place)
    return place
  }

  private pathTo({ parent, key }: Position): string {
    if (!parent || parent === this.outermost.parent) return ''
    const before = this.pathTo(parent)
    return /^\d+$/.test(key) ? `${before}[${key}]` : before ? `${before}.${key}` : key
  }
}
