import type { AnyLogger } from '../../logger/types'
import { addPlaceFinder, type KnownPlace } from '../../record/site'
import { raiseStackLimit } from '../stack-limit'
import { watchThrowPlaces } from '../throw-places'
import { watchEmptyLoop } from './deep/empty-loop'
import { watchPromises } from './deep/promises'
import { rejectionOf } from './deep/rejections'
import { watchCallbacks } from './io/callbacks'
import { watchEmitters } from './io/emitters'
import { originOf } from './io/operations'
import { watchRequests } from './io/requests'

/** Installs every hook of captureOrigins(), and returns the undo. */
export function installOrigins(deep: boolean, logger: AnyLogger | undefined): () => void {
  const undo = [watchEmitters(), watchRequests(), watchCallbacks()]
  if (deep)
    undo.push(raiseStackLimit(), watchThrowPlaces(), watchPromises(), watchEmptyLoop(logger))
  undo.push(addPlaceFinder((thrown) => placeOf(thrown, deep)))
  return () => undo.reverse().forEach((step) => step())
}

function placeOf(thrown: unknown, deep: boolean): KnownPlace | undefined {
  try {
    const origin = originOf(thrown)
    // A library may have started the operation for another caller than the one that got the error.
    const rejection = deep && !origin?.isCalledByApp() ? rejectionOf(thrown) : undefined
    const stack = rejection?.stack ?? origin
    return stack && { kind: rejection?.kind ?? 'started', calls: stack.text() }
  } catch {
    // A thrown value can be a proxy whose traps throw.
    return undefined
  }
}
