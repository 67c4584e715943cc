import { isObject } from '../../options/check'
import { foldLibraries, foldRepeats, foldShared, type Parent, type Row } from './fold'
import { applyLimit } from '../limit'
import type { ExceptionData, Frame, Site } from '../types'

const MAX_INDENT = 200

/** What a traceback shows of an exception's frames, as plain data for any renderer. */
export function rowsOf(
  exception: ExceptionData,
  limit?: number,
  { parents = [], foldsLast }: { parents?: Parent[]; foldsLast?: boolean } = {},
): Row[] {
  const all = soundFramesOf(exception)
  const kept = applyLimit(all, limit)
  const rows = kept.map((frame): Row => ({ kind: 'frame', frame }))

  const omitted = countOf(exception.framesOmitted)
  const droppedBefore = limit !== undefined && limit < 0 ? all.length - kept.length : 0
  const gap = Math.floor(all.length / 2) - droppedBefore
  if (omitted && (kept.length === all.length || (gap > 0 && gap < kept.length))) {
    rows.splice(gap, 0, { kind: 'omitted', count: omitted })
  }
  return foldRepeats(foldLibraries(parents.reduce(foldShared, rows), foldsLast))
}

export const soundFramesOf = ({ frames }: ExceptionData): Frame[] =>
  Array.isArray(frames) ? frames.filter(isObject).map(validFrame) : []

/** The same for a site. A limit of either sign keeps its newest frames, the last being the place. */
export function siteRowsOf({ frames }: Site, limit = Infinity): Row[] {
  return applyLimit(frames, -Math.abs(limit)).map((frame) => ({ kind: 'frame', frame }))
}

/** A frame from a log may hold anything. What is of the wrong type counts as unknown. */
export function validFrame(frame: Record<string, unknown>): Frame {
  return {
    file: textOf(frame.file),
    line: countOf(frame.line),
    column: countOf(frame.column),
    function: textOf(frame.function),
    source: textOf(frame.source),
    sourceColumn: countOf(frame.sourceColumn),
    sourceIndent: Math.min(countOf(frame.sourceIndent) ?? 0, MAX_INDENT) || undefined,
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
function countOf(value: unknown): number | undefined {
  const count = typeof value === 'string' ? Number(value) : value
  return Number.isSafeInteger(count) && (count as number) > 0 ? (count as number) : undefined
}

const linesOf = (value: unknown): string[] | undefined =>
  Array.isArray(value) ? value.map((line) => textOf(line) ?? '') : undefined
