// V8's promise hooks give each promise a TracedPromise. From those, rejections.ts finds the line of a
// rejection, and stuck-awaits.ts the awaits that never finish.
import { promiseHooks } from 'node:v8'
import { watchEvents } from '../../../runtime/events'
import { rejectionHooks } from '../../exceptions/listeners'
import { CallStack } from '../stacks/call-stack'
import { RecentList } from '../stacks/recent-list'
import { recordReaction, recordUnhandled, setRunningReaction } from './rejections'
import { TracedPromise } from './traced-promise'
import { waits } from './waits'

const CREATED_STACK_DEPTH = 16
const SETTLED_STACK_DEPTH = 6

/** A constructor that returns an object makes that object the `this` of its subclass. */
class ReturnsArgument {
  constructor(target: object) {
    return target
  }
}

/** Adds a private field to a promise. The program cannot see it, and it is far cheaper than a WeakMap. */
class TraceField extends ReturnsArgument {
  readonly #trace: TracedPromise

  constructor(promise: object, trace: TracedPromise) {
    super(promise)
    this.#trace = trace
  }

  static get(promise: object): TracedPromise | undefined {
    return #trace in promise ? promise.#trace : undefined
  }
}

export const recentPromises = new RecentList<TracedPromise>()

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on each promise
const { then } = Promise.prototype
let isOwnThen = false
/** The promise whose job is running. */
let current: TracedPromise | undefined

/** Follows each promise from the line that creates it to the code that gets its rejection. Returns the undo. */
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
    waits.clear()
  }
}

function init(promise: Promise<unknown>, parent: Promise<unknown> | undefined): void {
  if (isOwnThen) return
  const createdAt = CallStack.capture(1, CREATED_STACK_DEPTH)
  const trace = new TracedPromise(createdAt, parent, parent && TraceField.get(parent))
  if (parent && current?.isAdopting) trace.adopter = current.createdAt
  new TraceField(promise, trace)
  recentPromises.add(trace)
}

function before(promise: Promise<unknown>): void {
  const reaction = (current = TraceField.get(promise))
  if (!reaction) return
  const { parent, awaited } = reaction
  reaction.stopWaiting()
  // This hook also runs for the job in which a promise calls the `then` of what it was resolved with.
  reaction.isAdopting = !parent
  // V8 tells no hook how a promise has settled, so an extra then() finds out. That marks the promise
  // as handled, which is harmless only here, where one of the program's handlers is about to run.
  // V8 also names a parent when it wraps an awaited thenable, but that parent has not settled.
  if (!parent || !awaited?.isSettled || isSubclassed(parent)) return
  const onRejected = (reason: unknown): void => recordReaction(reaction, awaited, reason)
  setRunningReaction({ parent, onRejected })
  isOwnThen = true
  try {
    void then.call(parent, undefined, onRejected)
  } finally {
    isOwnThen = false
  }
}

function after(): void {
  current = undefined
  setRunningReaction(undefined)
}

function settled(promise: Promise<unknown>): void {
  const trace = TraceField.get(promise)
  if (!trace || trace.isSettled) return
  trace.isSettled = true
  trace.settledBy = current
  if (trace !== current && !trace.parent)
    trace.settledAt = CallStack.capture(1, SETTLED_STACK_DEPTH)
  trace.stopWaiting()
  if (trace.isLongLived) recentPromises.add(trace)
}

function onUnhandled(reason: unknown, promise: unknown): void {
  // A program can emit the event itself, with any arguments.
  const trace = typeof promise === 'object' && promise ? TraceField.get(promise) : undefined
  if (trace) recordUnhandled(trace, reason)
}

/** Calling then() on such a promise would run the program's constructor. */
const isSubclassed = (promise: object): boolean =>
  Object.getPrototypeOf(promise) !== Promise.prototype || Object.hasOwn(promise, 'constructor')
