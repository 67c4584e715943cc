import { isObject } from '../../options/check'
import { validFrame } from './rows'
import type { ExceptionData, Site, SiteKind } from '../types'

/** How every rendering names a site. */
export const SITE_LABELS: Record<SiteKind, string> = {
  thrown: 'Thrown at',
  started: 'Started at',
  logged: 'Logged at',
}

/** An exception's site, if it is sound. In an older log, `site` is a field of the error's own. */
export function siteOf({ site }: ExceptionData): Site | undefined {
  if (!isObject(site) || !Array.isArray(site.frames)) return undefined
  const { kind } = site
  if (typeof kind !== 'string' || !Object.hasOwn(SITE_LABELS, kind)) return undefined
  const frames = (site.frames as unknown[]).filter(isObject).map(validFrame)
  return frames.length > 0 ? { kind, frames } : undefined
}
