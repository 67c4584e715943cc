// An exception that was read back from a log may hold values of any type. Renderers get its frames
// and its site through these functions.
import { isObject } from '../../options/check'
import type { ExceptionData, Frame, Site, SiteKind } from '../types'

const MAX_INDENT = 200

/** How every rendering names a site. */
export const SITE_LABELS: Record<SiteKind, string> = {
  thrown: 'Thrown at',
  started: 'Started at',
  logged: 'Logged at',
}

/**
 * Returns an exception's site if it is valid. In an older log, `site` may be an error's own field.
 */
export function siteOf({ site }: ExceptionData): Site | undefined {
  if (!isObject(site) || !Array.isArray(site.frames)) return undefined
  const { kind } = site
  if (typeof kind !== 'string' || !Object.hasOwn(SITE_LABELS, kind)) return undefined
  const frames = (site.frames as unknown[]).filter(isObject).map(validFrame)
  return frames.length > 0 ? { kind, frames } : undefined
}

export const validFramesOf = ({ frames }: ExceptionData): Frame[] =>
  Array.isArray(frames) ? frames.filter(isObject).map(validFrame) : []

/** Copies a frame, and leaves out each field that has the wrong type. */
export function validFrame(frame: Record<string, unknown>): Frame {
  return {
    file: stringOrUndefined(frame.file),
    line: positiveInteger(frame.line),
    column: positiveInteger(frame.column),
    function: stringOrUndefined(frame.function),
    source: stringOrUndefined(frame.source),
    sourceColumn: positiveInteger(frame.sourceColumn),
    sourceIndent: Math.min(positiveInteger(frame.sourceIndent) ?? 0, MAX_INDENT) || undefined,
    before: linesOf(frame.before),
    after: linesOf(frame.after),
    inApp: typeof frame.inApp === 'boolean' ? frame.inApp : undefined,
    async: frame.async === true,
    locals: isObject(frame.locals) ? frame.locals : undefined,
  }
}

export const stringOrUndefined = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined

/** Also accepts digits in a string, because some log shippers turn every number into text. */
export function positiveInteger(value: unknown): number | undefined {
  const count = typeof value === 'string' ? Number(value) : value
  return Number.isSafeInteger(count) && (count as number) > 0 ? (count as number) : undefined
}

const linesOf = (value: unknown): string[] | undefined =>
  Array.isArray(value) ? value.map((line) => stringOrUndefined(line) ?? '') : undefined
