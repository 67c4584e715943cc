import { captureStackText } from '../traceback/extract'
import type { SiteKind } from '../traceback/types'

/** A place that something other than the error's own stack knows for it. */
export interface KnownPlace {
  kind: SiteKind
  /** The frame lines of a stack, newest call first, each after a line break. */
  calls: string
}

/** Asked only about a thrown value that has no frame of the application. It must not throw. */
export type PlaceFinder = (thrown: unknown) => KnownPlace | undefined

const finders = new Set<PlaceFinder>()

/** Lets a capture give errors their `site`. Returns a function that removes the finder. */
export function addPlaceFinder(finder: PlaceFinder): () => void {
  finders.add(finder)
  return () => void finders.delete(finder)
}

const BEST_FIRST: SiteKind[] = ['thrown', 'started', 'logged']

/** All that is known of where `thrown` came from, the most useful place first. */
export function knownPlaces(thrown: unknown): KnownPlace[] {
  return [...finders]
    .flatMap((find) => find(thrown) ?? [])
    .sort((a, b) => BEST_FIRST.indexOf(a.kind) - BEST_FIRST.indexOf(b.kind))
}

/** Gives the frame lines of the log call, or of the guard or route. Run only where they are needed. */
export type LoggedPlace = () => string

/** For lastword's own records: the code that happens to be running did not log them. */
export const NO_LOGGED_PLACE: LoggedPlace = () => ''

/** Enough calls to get from a log call in a library back to the application. */
const PLACE_DEPTH = 24

/** The place that the running function `method` was called from. It has none of lastword's frames. */
export const callerPlace =
  (method: Parameters<typeof captureStackText>[0]): LoggedPlace =>
  () =>
    captureStackText(method, PLACE_DEPTH)

let logged: LoggedPlace | undefined

/** Says where the errors that are encoded from now on are logged. Returns what to put back. */
export function swapLoggedPlace(place: LoggedPlace | undefined): LoggedPlace | undefined {
  const outer = logged
  logged = place
  return outer
}

export function withLoggedPlace<Result>(place: LoggedPlace, work: () => Result): Result {
  const outer = swapLoggedPlace(place)
  try {
    return work()
  } finally {
    logged = outer
  }
}

export const loggedPlace = (): LoggedPlace | undefined => logged
