import { types } from 'node:util'
import { getOnce } from '../runtime/read-cache'

/** True for errors of any realm, and false for plain objects that only look like one. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false
  try {
    return (
      value instanceof Error ||
      types.isNativeError(value) ||
      // A DOMException is not native before Node 24, and in a test runner's sandbox no `Error` either.
      (Symbol.toStringTag in value && getOnce(value, Symbol.toStringTag) === 'DOMException')
    )
  } catch {
    // A proxy may refuse to give its prototype.
    return false
  }
}
