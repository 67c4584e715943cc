import type { AnyLogger } from '../../logger/types'
import { addPlaceFinder, type KnownPlace } from '../../record/site'
import { raiseStackLimit } from '../stack-limit'
import { watchThrowPlaces } from '../throw-places'
import { watchCallbacks } from './io/callbacks'
import { watchEmitters } from './io/emitters'
import { watchEmptyLoop } from './empty-loop'
import { workBehind } from './failed-work'
import { watchPromises } from './deep/promises'
import { rejectionOf } from './deep/rejections'
import { watchRequests } from './io/requests'

/** Starts everything that captureOrigins() consists of, and returns the undo. */
export function watchOrigins(deep: boolean, logger: AnyLogger | undefined): () => void {
  const undo = [watchEmitters(), watchRequests(), watchCallbacks()]
  if (deep)
    undo.push(raiseStackLimit(), watchThrowPlaces(), watchPromises(), watchEmptyLoop(logger))
  undo.push(addPlaceFinder((thrown) => placeOf(thrown, deep)))
  return () => undo.reverse().forEach((step) => step())
}

function placeOf(thrown: unknown, deep: boolean): KnownPlace | undefined {
  try {
    const work = workBehind(thrown)
    // A library may have started the work for another caller than the one that the error reached.
    const rejection = deep && !work?.isCalledByApp() ? rejectionOf(thrown) : undefined
    const stack = rejection?.stack ?? work
    return stack && { kind: rejection?.kind ?? 'started', calls: stack.text() }
  } catch {
    // A thrown value can be a proxy that throws at every touch.
    return undefined
  }
}
