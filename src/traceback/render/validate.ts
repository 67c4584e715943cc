import { isObject } from '../../options/check'
import type { ExceptionData, Frame, Site, SiteKind } from '../types'

const MAX_INDENT = 200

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

export const validFramesOf = ({ frames }: ExceptionData): Frame[] =>
  Array.isArray(frames) ? frames.filter(isObject).map(validFrame) : []

/** A frame from a log may hold anything. What is of the wrong type counts as unknown. */
export function validFrame(frame: Record<string, unknown>): Frame {
  return {
    file: textOf(frame.file),
    line: positiveInteger(frame.line),
    column: positiveInteger(frame.column),
    function: textOf(frame.function),
    source: textOf(frame.source),
    sourceColumn: positiveInteger(frame.sourceColumn),
    sourceIndent: Math.min(positiveInteger(frame.sourceIndent) ?? 0, MAX_INDENT) || undefined,
    before: linesOf(frame.before),
    after: linesOf(frame.after),
    inApp: typeof frame.inApp === 'boolean' ? frame.inApp : undefined,
    async: frame.async === true,
    locals: isObject(frame.locals) ? frame.locals : undefined,
  }
}

const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined

/** Some log shippers turn every number into text. */
export function positiveInteger(value: unknown): number | undefined {
  const count = typeof value === 'string' ? Number(value) : value
  return Number.isSafeInteger(count) && (count as number) > 0 ? (count as number) : undefined
}

const linesOf = (value: unknown): string[] | undefined =>
  Array.isArray(value) ? value.map((line) => textOf(line) ?? '') : undefined
