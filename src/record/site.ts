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

/** Lets a capture give errors their `site`. Returns the undo. */
export function addPlaceFinder(finder: PlaceFinder): () => void {
  finders.add(finder)
  return () => void finders.delete(finder)
}

const BEST_FIRST: SiteKind[] = ['thrown', 'started', 'logged']

/** All that is known of where `thrown` came from, the most telling place first. */
export function knownPlaces(thrown: unknown): KnownPlace[] {
  return [...finders]
    .flatMap((find) => find(thrown) ?? [])
    .sort((a, b) => BEST_FIRST.indexOf(a.kind) - BEST_FIRST.indexOf(b.kind))
}
