import type { Debugger } from 'node:inspector'
import type { Masker } from '../../redaction/masker'
import type { Fields } from '../../record/types'
import { libraryOf, pathOf } from '../../traceback/parse/place'
import type { Handles } from '../inspector-handles'
import type { Throw } from './match'
import { copyVariables } from './values'

/** How far down the stack to look, and how many of the application's calls to copy. */
const MAX_DEPTH = 50
const MAX_FRAMES = 10

/** Copies the variables of the paused calls. `listener` is the function that the pause has called. */
export function readThrow(
  callFrames: Debugger.CallFrame[],
  listener: (...args: never[]) => void,
  handles: Handles,
  masker: Masker,
): Throw | undefined {
  // The inspector's frames name no file, leave out built-ins and know nothing of source maps. Those
  // of a stack trace that is taken now do, and the two lists agree on lines and columns.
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

function stackBelow(
  listener: (...args: never[]) => void,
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
