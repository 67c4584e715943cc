import { inspect } from 'node:util'
import { setImmediate } from '../../../output/clock'
import { isObjectOrFunction } from '../../../record/read'
import { isError } from '../../../traceback/is-error'
import type { CallStack } from '../stacks/call-stack'
import { returnLineOf } from '../return-line'
import type { Rejection, TracedPromise } from './traced-promise'

// A rejection passes from promise to promise, out of a library and into the application. Deep inside,
// a queue or a pool may be working on the stack of another caller. But the last promise that the
// library makes is the one that it returns, so the stack of that one has the failing call.

/** The promise that the running code was waiting for. */
interface Running {
  promise: Promise<unknown>
  onRejected(reason: unknown): void
}

const MAX_PRIMITIVES = 100
const BRIEF = { depth: 0, customInspect: false, maxArrayLength: 0, breakLength: Infinity }

const byObject = new WeakMap<object, Rejection>()
/** Where an error last passed from a library to the application, and the order of that promise. */
const reachedApp = new WeakMap<object, { rejection: Rejection; order: number }>()
/** The same string can be thrown anywhere, so it is remembered for one turn of the event loop. */
const byPrimitive = new Map<unknown, Rejection>()
let running: Running | undefined

export function setRunning(now: Running | undefined): void {
  running = now
}

/** The place of a value that a promise was rejected with. */
export function rejectionOf(thrown: unknown): Rejection | undefined {
  // A `catch` block runs before our own handler has learned what it caught.
  if (running && isRejectedWith(running.promise, thrown)) running.onRejected(thrown)
  const rejection = isObjectOrFunction(thrown) ? byObject.get(thrown) : byPrimitive.get(thrown)
  return rejection?.stack && rejection
}

/** `reaction` has been given the rejection of `awaited`. */
export function noteReaction(
  reaction: TracedPromise,
  awaited: TracedPromise,
  reason: unknown,
): void {
  try {
    const before = rejectionFor(awaited, reason)
    const { madeAt } = reaction
    const isFinal = before.isFinal || madeAt.isInApp()
    const stack = before.stack ?? (madeAt.appLine() ? madeAt : undefined)
    remember((reaction.received = { ...before, stack, isFinal }))
    if (!before.isFinal) noteIfFinal(reaction.received, awaited)
  } catch {
    // This runs as a handler, where a throw would be a new unhandled rejection.
  }
}

export function noteUnhandled(promise: TracedPromise, reason: unknown): void {
  remember(rejectionFor(promise, reason))
}

function rejectionFor(promise: TracedPromise, reason: unknown): Rejection {
  if (promise.rejection && Object.is(promise.rejection.reason, reason)) return promise.rejection
  const received = promise.settledBy?.received
  const earlier = received && Object.is(received.reason, reason) ? received : undefined
  if (earlier?.isFinal) return (promise.rejection = earlier)
  // A transaction rolls back before it passes on the error of its callback, which breaks the way.
  // Had the error reached another caller of a shared queue first, that call would be the older one.
  const inner = isObjectOrFunction(reason) ? reachedApp.get(reason) : undefined
  if (inner && inner.order > promise.order) return (promise.rejection = inner.rejection)
  return (promise.rejection = noteIfFinal(nextStep(promise, reason, earlier), promise))
}

function noteIfFinal(rejection: Rejection, { order }: TracedPromise): Rejection {
  const { isFinal, reason } = rejection
  if (isFinal && isObjectOrFunction(reason)) reachedApp.set(reason, { rejection, order })
  return rejection
}

function nextStep(promise: TracedPromise, reason: unknown, earlier?: Rejection): Rejection {
  const { madeAt } = promise
  const rejectedAt = earlier || isError(reason) ? undefined : rejectCall(promise)
  if (rejectedAt) return { reason, kind: 'thrown', stack: rejectedAt, isFinal: true }

  const started = { reason, kind: 'started', stack: earlier?.stack } as const
  if (madeAt.isInApp()) {
    const stack = promise.isOfAsyncFunction()
      ? placeInFunction(promise, started.stack)
      : (started.stack ?? madeAt)
    return { ...started, stack, isFinal: stack !== undefined }
  }
  const line = madeAt.appLine()
  // In `retry(() => query())` the earlier stack has the same call, and the inner one too.
  const isBetter = line !== undefined && !started.stack?.appLines().includes(line)
  return { ...started, stack: isBetter ? madeAt : started.stack, isFinal: false }
}

/** An async function's promise is made at its first line, which is not the place of anything. */
function placeInFunction(promise: TracedPromise, earlier?: CallStack): CallStack | undefined {
  // A lazy thenable starts its work after the function has returned, when only its caller still waits.
  const hasCall = earlier?.frames().some((frame) => frame.inApp && !frame.async)
  return (promise.isFollowing && !hasCall ? returnLineOf(promise.madeAt) : undefined) ?? earlier
}

/** The application's own `Promise.reject(value)`, or its call of an executor's `reject`. */
function rejectCall({ madeAt, settledAt }: TracedPromise): CallStack | undefined {
  if (madeAt.builtIns() === 'reject' && madeAt.isInApp()) return madeAt
  // For a `throw` in an async function, V8 would give the function's last line.
  return settledAt?.builtIns() === 'anonymous' && settledAt.isInApp() ? settledAt : undefined
}

function remember(rejection: Rejection): void {
  const { reason } = rejection
  if (isObjectOrFunction(reason)) return void byObject.set(reason, rejection)
  if (byPrimitive.size === 0) setImmediate(() => byPrimitive.clear()).unref()
  if (byPrimitive.size >= MAX_PRIMITIVES) byPrimitive.clear()
  byPrimitive.set(reason, rejection)
}

/** util.inspect() is the only way to look into a promise at once. */
function isRejectedWith(promise: Promise<unknown>, value: unknown): boolean {
  const shown = inspect(promise, { ...BRIEF, depth: 1 }).replace(/\s+/g, ' ')
  const start = `Promise { <rejected> ${inspect(value, BRIEF).replace(/\s+/g, ' ')}`
  return shown.startsWith(`${start} `) || shown.startsWith(`${start},`)
}
