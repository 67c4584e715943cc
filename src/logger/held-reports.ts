// A guard that rethrows logs before the status of its request is known. Under `access: true` its
// record waits for a moment, so that it can be the one record of the request.
import { ending } from '../lifecycle/ending'
import { clearTimeout, setTimeout } from '../output/clock'
import type { Fields } from '../record/types'
import type { Context } from './context'

/** Lets a `catch` roll back before the error reaches the framework. A kill meanwhile loses the record. */
const HOLD_MS = 1000

interface HeldReport {
  error: unknown
  scope: object
  write: (fields?: Fields) => void
  timer: NodeJS.Timeout
}

const heldReports = new Set<HeldReport>()

/** Puts `write` off if the request of `context` has no record yet. Returns whether it has done so. */
export function holdReport(
  context: Context | undefined,
  error: unknown,
  write: HeldReport['write'],
): boolean {
  if (!context?.request?.awaitsRecord || ending.phase !== 'running') return false
  const timer = setTimeout(() => releaseReport(held), HOLD_MS).unref()
  const held: HeldReport = { error, scope: context.scope, write, timer }
  if (heldReports.size === 0) process.prependListener('exit', releaseAllReports)
  heldReports.add(held)
  return true
}

/**
 * Writes the records that are held for a request. If one is that of `failure.error`, it gets
 * `failure.fields`, and the result is true.
 */
export function releaseReports(
  scope: object | undefined,
  failure?: { error: unknown; fields: Fields },
): boolean {
  let isFound = false
  for (const held of heldReports) {
    if (held.scope !== scope) continue
    const isFailure: boolean =
      !isFound && failure !== undefined && Object.is(held.error, failure.error)
    releaseReport(held, isFailure ? failure?.fields : undefined)
    isFound ||= isFailure
  }
  return isFound
}

export function releaseAllReports(): void {
  for (const held of heldReports) releaseReport(held)
}

function releaseReport(held: HeldReport, fields?: Fields): void {
  clearTimeout(held.timer)
  heldReports.delete(held)
  if (heldReports.size === 0) process.off('exit', releaseAllReports)
  held.write(fields)
}
