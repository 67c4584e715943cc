import type { Debugger } from 'node:inspector'
import { warnOnce } from '../../logger/environment'
import { CORE, POLICY } from '../../logger/internals'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { nextTick } from '../../output/clock'
import type { Fields } from '../../record/types'
import type { Masker } from '../../redaction/masker'
import { ownListener, watchEvents } from '../../runtime/events'
import { isError } from '../../traceback/is-error'
import { libraryOf, pathOf } from '../../traceback/parse/place'
import { pauseAtThrows, type PausedThrow } from '../pauses'
import { watchThrowPlaces } from '../throw-places'
import { hasPendingLocals, setPendingLocals, revealLocals } from './pending'
import { createLookup, type ThrowSnapshot } from './match'
import { copyVariables } from './values'

/** How far down the stack to look, and how many of the application's calls to copy. */
const MAX_DEPTH = 50
const MAX_FRAMES = 10

const BACK_OFF_WARNING = 'captureLocals: errors are thrown too often, so some will have no locals'

/** Pauses at throws to copy the variables, and returns the undo. */
export function watchThrows(caught: boolean, logger: AnyLogger | undefined): () => void {
  const stopPausing = pauseAtThrows({
    onThrow(paused) {
      const { thrown } = paused
      const { masker } = loggerOrDefault(logger)[POLICY]
      // When an error is thrown again, the calls that it came from are gone.
      const isNew = isError(thrown) && !hasPendingLocals(thrown)
      const snapshot = isNew && takeSnapshot(paused, masker)
      if (snapshot) setPendingLocals(thrown, createLookup(thrown, snapshot))
      if (caught) revealLocals(thrown)
    },
    onError: (error) => loggerOrDefault(logger)[CORE].output.notify(error, 'captureLocals'),
    onBackOff(isTotal) {
      // The warning waits a tick, because this throw may have come from inside a transport.
      if (caught || isTotal) nextTick(warnOnce, loggerOrDefault(logger), BACK_OFF_WARNING)
    },
  })
  const stopPlaces = watchThrowPlaces()
  // These two hooks serve a program that logs its crashes itself. Neither counts as handling the error.
  process.prependListener('uncaughtExceptionMonitor', ownListener(revealLocals))
  const unpatch = watchEvents(process, (event, reason) => {
    if (event === 'unhandledRejection') revealLocals(reason)
  })
  return () => {
    stopPausing()
    stopPlaces()
    process.off('uncaughtExceptionMonitor', revealLocals)
    unpatch()
  }
}

/** Copies the variables of the application's paused calls. Returns undefined if there are no such calls. */
function takeSnapshot(
  { callFrames, listener, handles }: PausedThrow,
  masker: Masker,
): ThrowSnapshot | undefined {
  // The inspector's frames lack file names, built-ins and source maps. A stack trace that is captured
  // now has those, and the two lists are joined by line and column.
  const sites = stackBelow(listener, (_: Error, raw: unknown) => raw)
  if (!Array.isArray(sites)) return undefined
  let next = 0
  let copied = 0
  const locals = (sites as NodeJS.CallSite[]).map((site): Fields | undefined => {
    const frame = callFrames[next]
    if (!frame || !isAt(site, frame.location)) return undefined
    next++
    if (!isApplication(site) || copied++ >= MAX_FRAMES) return undefined
    const scopes = ownScopes(frame)
    const isTopLevel = scopes.at(-1)?.type === 'module' || isModuleWrapper(site)
    const variables = copyVariables(
      handles.resolve(scopes.map(({ object }) => object)) as object[],
      isTopLevel,
      masker,
    )
    return Object.keys(variables).length > 0 ? variables : undefined
  })
  return copied === 0 ? undefined : { stack: String(stackBelow(listener)), locals }
}

/** The paused calls, as `prepare` formats them. */
function stackBelow(
  listener: PausedThrow['listener'],
  prepare: unknown = Reflect.get(Error, 'prepareStackTrace'),
): unknown {
  const before: unknown = Reflect.get(Error, 'prepareStackTrace')
  const { stackTraceLimit } = Error
  const holder: { stack?: unknown } = {}
  try {
    Reflect.set(Error, 'stackTraceLimit', MAX_DEPTH)
    Reflect.set(Error, 'prepareStackTrace', prepare)
    Error.captureStackTrace(holder, listener)
    return holder.stack
  } finally {
    Reflect.set(Error, 'prepareStackTrace', before)
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
}

const isAt = (
  site: NodeJS.CallSite,
  { lineNumber, columnNumber = 0 }: Debugger.Location,
): boolean => site.getLineNumber() === lineNumber + 1 && site.getColumnNumber() === columnNumber + 1

function isApplication(site: NodeJS.CallSite): boolean {
  const file = site.getFileName()
  return typeof file === 'string' && libraryOf(pathOf(file)) === undefined
}

const isModuleWrapper = (site: NodeJS.CallSite): boolean =>
  site.getEnclosingLineNumber() === 1 &&
  site.getEnclosingColumnNumber() === 1 &&
  !site.getFunctionName()

/** The scopes of the call itself, innermost first, without those that its function closes over. */
function ownScopes({ scopeChain }: Debugger.CallFrame): Debugger.Scope[] {
  const outermost = scopeChain.findIndex(({ type }) => type === 'local' || type === 'module')
  return scopeChain.slice(0, outermost + 1).filter(({ type }) => type !== 'with')
}
