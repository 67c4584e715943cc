import { currentContext, isWithin, type Nesting, nextSequenceNumber } from '../logger/context'
import { isObjectOrFunction } from '../record/read'

// An error is logged once on its way up through guards and HTTP handlers. The same object can be
// thrown again later, as a cached rejection is, and is then a new failure. So the mark of having
// been logged counts only for the calls that were under way when it was made.

interface LoggedMark {
  /** The thrown value, if it is a primitive. An object is the key of its marks. */
  primitive: unknown
  sequence: number
  nesting: Nesting | undefined
}

/** Concurrent requests can fail with one error. This many of them are told apart. */
const MARKS_KEPT = 64

const marks = new WeakMap<object, LoggedMark[]>()
/** The key under which the marks of all primitives are kept. */
const PRIMITIVES = {}

export function markAsLogged(thrown: unknown): void {
  const key = isObjectOrFunction(thrown) ? thrown : PRIMITIVES
  const context = currentContext()
  const mark = {
    primitive: key === PRIMITIVES ? thrown : undefined,
    sequence: nextSequenceNumber(),
    // The context itself is not kept, because its fields would live as long as the error.
    nesting: context && { scope: context.scope, path: context.path },
  }
  marks.set(key, [...(marks.get(key) ?? []).slice(1 - MARKS_KEPT), mark])
}

/** Whether `thrown` has been logged since `start`, in the current context or one that nests in it. */
export function wasLoggedInContext(thrown: unknown, start: number): boolean {
  const context = currentContext()
  return marksSince(thrown, start).some(({ nesting }) => isWithin(nesting, context))
}

/**
 * Whether `thrown` has been logged since `start`, anywhere in the request that `scope` belongs to.
 * A mark without a context counts too, since a connection pool can lose the context.
 */
export function wasLoggedInScope(thrown: unknown, start: number, scope?: object): boolean {
  return marksSince(thrown, start).some(
    ({ nesting }) => !scope || !nesting || nesting.scope === scope,
  )
}

function marksSince(thrown: unknown, start: number): LoggedMark[] {
  const key = isObjectOrFunction(thrown) ? thrown : PRIMITIVES
  return (marks.get(key) ?? []).filter(
    ({ sequence, primitive }) =>
      sequence > start && (key !== PRIMITIVES || Object.is(primitive, thrown)),
  )
}
