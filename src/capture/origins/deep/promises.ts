import { promiseHooks } from 'node:v8'
import { watchEvents } from '../../../runtime/events'
import { rejectionHooks } from '../../exceptions/listeners'
import { CallStack } from '../stacks/call-stack'
import { hiddenField } from '../hidden-field'
import { RecentList } from '../stacks/recent-list'
import { noteReaction, noteUnhandled, setRunning } from './rejections'
import { TracedPromise } from './traced-promise'
import { clearWaits } from '../waits'

const MADE_DEPTH = 16
const SETTLED_DEPTH = 6

const traces = hiddenField<TracedPromise>()
export const recentPromises = new RecentList<TracedPromise>()

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on each promise
const { then } = Promise.prototype
let isOwnThen = false
let current: TracedPromise | undefined

/** Follows each promise from the line that makes it to the code that gets its rejection. Returns the undo. */
export function watchPromises(): () => void {
  const stopHooks = promiseHooks.createHook({ init, before, after, settled }) as () => void
  rejectionHooks.add(onUnhandled)
  const unpatch = watchEvents(process, (event, reason, promise) => {
    if (event === 'unhandledRejection') onUnhandled(reason, promise)
  })
  return () => {
    stopHooks()
    unpatch()
    rejectionHooks.delete(onUnhandled)
    after()
    recentPromises.releaseAll()
    clearWaits()
  }
}

function init(promise: Promise<unknown>, parent: Promise<unknown> | undefined): void {
  if (isOwnThen) return
  const trace = new TracedPromise(
    CallStack.take(1, MADE_DEPTH),
    parent,
    parent && traces.get(parent),
  )
  if (parent && current?.isFollowing) trace.follower = current.madeAt
  traces.add(promise, trace)
  recentPromises.add(trace)
}

function before(promise: Promise<unknown>): void {
  const reaction = (current = traces.get(promise))
  if (!reaction) return
  const { parent, awaited } = reaction
  reaction.stopWaiting()
  // The hook also runs for the job in which a promise calls the `then` of what it was resolved with.
  reaction.isFollowing = !parent
  // V8 tells no hook how a promise has settled, so a `then` of our own asks. That marks the promise
  // as handled, which is harmless only here, where a handler of the program's is about to run. (V8
  // also names a parent when it wraps an awaited thenable. That parent has not settled.)
  if (!parent || !awaited?.isSettled || !isPlain(parent)) return
  const onRejected = (reason: unknown): void => noteReaction(reaction, awaited, reason)
  setRunning({ promise: parent, onRejected })
  isOwnThen = true
  try {
    void then.call(parent, undefined, onRejected)
  } finally {
    isOwnThen = false
  }
}

function after(): void {
  current = undefined
  setRunning(undefined)
}

function settled(promise: Promise<unknown>): void {
  const trace = traces.get(promise)
  if (!trace || trace.isSettled) return
  trace.isSettled = true
  trace.settledBy = current
  if (trace !== current && !trace.parent) trace.settledAt = CallStack.take(1, SETTLED_DEPTH)
  trace.stopWaiting()
  if (trace.isKept) recentPromises.add(trace)
}

function onUnhandled(reason: unknown, promise: unknown): void {
  // A program can emit the event itself, with anything.
  const trace = typeof promise === 'object' && promise ? traces.get(promise) : undefined
  if (trace) noteUnhandled(trace, reason)
}

/** `then` on a subclass would run its constructor. */
const isPlain = (promise: object): boolean =>
  Object.getPrototypeOf(promise) === Promise.prototype && !Object.hasOwn(promise, 'constructor')
