import { framesOf } from '../traceback/extract/frames'
import { splitStack } from '../traceback/parse/stack-text'
import type { Frame } from '../traceback/types'
import type { Policy } from './policy'
import { className, tryGet } from './read'

const BUILT_IN = /^(?:|Type|Range|Syntax|Reference|Eval|URI|Aggregate|Suppressed)Error$/

/**
 * Whether a library or the runtime made `error`, and so chose what it holds. The application made
 * it if its newest frame is the application's. `frames` are its frames, if they are at hand.
 */
export function isLibraryError(error: Error, policy: Policy, frames?: readonly Frame[]): boolean {
  const all = frames && policy.ownFrames.limit === undefined ? frames : allFrames(error, policy)
  const newest = all.findLast(({ file }) => file !== undefined)
  if (newest?.inApp !== true) return true
  // Some libraries take their own frames off the stack. The line then calls them, and makes nothing.
  const { source } = newest
  if (source === undefined || /\b(?:new|throw|super)\b/.test(source)) return false
  const name = className(error)
  return !BUILT_IN.test(name) && !source.includes(name)
}

function allFrames(error: Error, { ownFrames }: Policy): readonly Frame[] {
  const stack = tryGet(error, 'stack')
  const message = tryGet(error, 'message')
  if (typeof stack !== 'string') return []
  const parts = splitStack(stack, typeof message === 'string' ? message : undefined)
  return framesOf(parts, { ...ownFrames, limit: undefined })
}
