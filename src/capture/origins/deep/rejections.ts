// A rejection passes from promise to promise, out of a library and into the application. Inside the
// library, a queue or a pool may be running on the stack of another caller. But the last promise of
// the library is the one that it returned, so the stack of that promise has the failing call.
import { inspect } from 'node:util'
import { setImmediate } from '../../../output/clock'
import { isObjectOrFunction } from '../../../record/read'
import { isError } from '../../../traceback/is-error'
import type { CallStack } from '../stacks/call-stack'
import { returnLineOf } from './source'
import type { Rejection, TracedPromise } from './traced-promise'

interface RunningReaction {
  /** The promise that the running code was waiting for. */
  parent: Promise<unknown>
  onRejected(reason: unknown): void
}

const MAX_PRIMITIVES = 100
const BRIEF = { depth: 0, customInspect: false, maxArrayLength: 0, breakLength: Infinity }

const byObject = new WeakMap<object, Rejection>()
/** The same string can be thrown anywhere, so a primitive is kept for one turn of the event loop. */
const byPrimitive = new Map<unknown, Rejection>()
/** Where each error last passed from a library to the application, and the id of that promise. */
const reachedApp = new WeakMap<object, { rejection: Rejection; id: number }>()
let running: RunningReaction | undefined

export function setRunningReaction(reaction: RunningReaction | undefined): void {
  running = reaction
}

/** The latest rejection with this reason, if it has a stack. */
export function rejectionOf(reason: unknown): Rejection | undefined {
  // A `catch` block runs before the handler that promises.ts has added to learn the reason.
  if (running && isRejectedWith(running.parent, reason)) running.onRejected(reason)
  const rejection = isObjectOrFunction(reason) ? byObject.get(reason) : byPrimitive.get(reason)
  return rejection?.stack && rejection
}

/** Records that `reaction` has received the rejection of `awaited`. */
export function recordReaction(
  reaction: TracedPromise,
  awaited: TracedPromise,
  reason: unknown,
): void {
  try {
    const previous = traceRejection(awaited, reason)
    const { createdAt } = reaction
    const isFinal = previous.isFinal || createdAt.isInApp()
    const stack = previous.stack ?? (createdAt.appLine() ? createdAt : undefined)
    store((reaction.received = { ...previous, stack, isFinal }))
    if (!previous.isFinal) recordIfFinal(reaction.received, awaited)
  } catch {
    // This runs as a promise handler, where a throw would be a new unhandled rejection.
  }
}

export function recordUnhandled(promise: TracedPromise, reason: unknown): void {
  store(traceRejection(promise, reason))
}

/** Works out the Rejection of `promise` from the step before it, once. */
function traceRejection(promise: TracedPromise, reason: unknown): Rejection {
  if (promise.rejection && Object.is(promise.rejection.reason, reason)) return promise.rejection
  const received = promise.settledBy?.received
  const previous = received && Object.is(received.reason, reason) ? received : undefined
  if (previous?.isFinal) return (promise.rejection = previous)
  // A transaction rolls back before it passes on the error of its callback, which breaks the chain of
  // promises. The callback's promise is the newer one; that of another caller of a queue is older.
  const inner = isObjectOrFunction(reason) ? reachedApp.get(reason) : undefined
  if (inner && inner.id > promise.id) return (promise.rejection = inner.rejection)
  promise.rejection = nextStep(promise, reason, previous)
  recordIfFinal(promise.rejection, promise)
  return promise.rejection
}

function recordIfFinal(rejection: Rejection, { id }: TracedPromise): void {
  const { isFinal, reason } = rejection
  if (isFinal && isObjectOrFunction(reason)) reachedApp.set(reason, { rejection, id })
}

/** Chooses between the stack of the `previous` step and the stacks of `promise`. */
function nextStep(promise: TracedPromise, reason: unknown, previous?: Rejection): Rejection {
  const { createdAt } = promise
  const rejectedAt = previous || isError(reason) ? undefined : appRejectCall(promise)
  if (rejectedAt) return { reason, kind: 'thrown', stack: rejectedAt, isFinal: true }

  let stack = previous?.stack
  if (!createdAt.isInApp()) {
    const line = createdAt.appLine()
    // In `retry(() => query())`, the previous stack has this line and that of the inner call too.
    if (line !== undefined && !stack?.appLines().includes(line)) stack = createdAt
    return { reason, kind: 'started', stack, isFinal: false }
  }
  // The promise of an async function is created at its first line, which is not the failing call.
  if (!promise.isOfAsyncFunction()) stack ??= createdAt
  // A lazy thenable starts after the function has returned it, so no stack has a call of the function.
  else if (promise.isAdopting && !stack?.frames().some((frame) => frame.inApp && !frame.async))
    stack = returnLineOf(createdAt) ?? stack
  return { reason, kind: 'started', stack, isFinal: stack !== undefined }
}

/** The stack of the application's `Promise.reject(value)`, or of its call of an executor's `reject`. */
function appRejectCall({ createdAt, settledAt }: TracedPromise): CallStack | undefined {
  if (createdAt.builtIns() === 'reject' && createdAt.isInApp()) return createdAt
  // A `throw` in an async function is left out, because V8 gives the function's last line for it.
  return settledAt?.builtIns() === 'anonymous' && settledAt.isInApp() ? settledAt : undefined
}

function store(rejection: Rejection): void {
  const { reason } = rejection
  if (isObjectOrFunction(reason)) return void byObject.set(reason, rejection)
  if (byPrimitive.size === 0) setImmediate(() => byPrimitive.clear()).unref()
  if (byPrimitive.size >= MAX_PRIMITIVES) byPrimitive.clear()
  byPrimitive.set(reason, rejection)
}

/** util.inspect() is the only way to read the state of a promise synchronously. */
function isRejectedWith(promise: Promise<unknown>, value: unknown): boolean {
  const shown = inspect(promise, { ...BRIEF, depth: 1 }).replace(/\s+/g, ' ')
  const start = `Promise { <rejected> ${inspect(value, BRIEF).replace(/\s+/g, ' ')}`
  return shown.startsWith(`${start} `) || shown.startsWith(`${start},`)
}
