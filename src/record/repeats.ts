import type { Position } from '../redaction/paths'
import { isError } from '../traceback/is-error'
import { ownValue } from './read'

interface Written {
  /** The way to it from the outermost error: `parent`, `errors[0].cause`. */
  path: string
  fingerprint?: string
}

/** Where each error within one outermost error is written, so that it is written only there. */
export class Repeats {
  private readonly places = new Map<unknown, Written>()

  constructor(
    private readonly outermost: Position,
    /** How many causes of an error may be written. */
    private readonly causes: number,
  ) {}

  /** Where `error` is written. That is `position`, unless it has a place already. */
  placeOf(error: unknown, position: Position): Written & { isElsewhere: boolean } {
    const path = this.pathTo(position)
    const place = this.places.get(error) ?? { path }
    this.places.set(error, place)
    // A cause is written after the fields, but belongs in the traceback even if a field has it too.
    let causePath = path
    for (let link = error, left = this.causes; left > 0 && place.path === path; left--) {
      link = ownValue(link as object, 'cause')
      if (!isError(link) || this.places.has(link)) break
      this.places.set(link, { path: (causePath = causePath ? `${causePath}.cause` : 'cause') })
    }
    return { path: place.path, fingerprint: place.fingerprint, isElsewhere: place.path !== path }
  }

  setFingerprint(error: unknown, fingerprint: string | undefined): void {
    const place = this.places.get(error)
    if (place) place.fingerprint = fingerprint
  }

  private pathTo({ parent, key }: Position): string {
    if (!parent || parent === this.outermost.parent) return ''
    const before = this.pathTo(parent)
    return /^\d+$/.test(key) ? `${before}[${key}]` : before ? `${before}.${key}` : key
  }
}
