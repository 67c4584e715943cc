import { applyLimit, framesOf, isCached } from '../traceback/extract/frames'
import type { Frame, SiteKind } from '../traceback/types'
import type { Policy } from './policy'
import { knownPlaces, loggedPlace } from './site'
import { frameJson } from './stack'
import type { Walk } from './walk'

const MAX_SITE_FRAMES = 5

/** The application's frames of one place, and the JSON of each. */
interface Encoded {
  policy: Policy
  frames: Frame[]
  parts: string[]
}

const encoded = new WeakMap<readonly Frame[], Encoded>()

/**
 * The `site` field of a thrown value that has no frame of the application. Its causes and members
 * were logged in the same place, so only the outermost error says where.
 */
export function encodeSite(
  thrown: unknown,
  isOutermost: boolean,
  walk: Walk,
): { frames: readonly Frame[]; json: string } | undefined {
  for (const { kind, calls } of knownPlaces(thrown)) {
    const site = siteAt(kind, calls, walk)
    if (site) return site
  }
  const calls = isOutermost && loggedPlace()?.()
  return calls ? siteAt('logged', calls, walk) : undefined
}

function siteAt(kind: SiteKind, calls: string, walk: Walk): ReturnType<typeof encodeSite> {
  const { frames, parts } = encodeOnce(calls, walk.policy)
  if (frames.length === 0) return undefined
  if (walk.hidesPath('site')) return { frames, json: walk.field('site', { kind, frames }) }
  // Whoever hides an error's frames does not want others in their place.
  if (walk.hidesPath('frames')) return { frames, json: '' }
  const all = parts.join()
  const listed = all.length > walk.room ? parts.at(-1) : all
  return { frames, json: walk.spend(`,"site":{"kind":"${kind}","frames":[${listed}]}`) }
}

function encodeOnce(calls: string, policy: Policy): Encoded {
  const { ownFrames, limits, masker } = policy
  const all = framesOf({ header: '', body: calls }, { ...ownFrames, limit: undefined })
  let entry = encoded.get(all)
  if (entry?.policy === policy) return entry
  const newest = all.filter(({ inApp }) => inApp).slice(-MAX_SITE_FRAMES)
  // A limit of either sign keeps the newest frames, since the newest is the place itself.
  const most = Math.min(Math.abs(ownFrames.limit ?? Infinity), limits.frames)
  const frames = applyLimit(newest, -most)
  entry = { policy, frames, parts: frames.map((frame) => frameJson(frame, masker)) }
  if (isCached(all)) encoded.set(all, entry)
  return entry
}
