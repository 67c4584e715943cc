// A program may have imported `readFile` long before this runs, so patching `fs` would miss its
// calls. An async hook would see them, but slows every promise down. Node stores the callback of each
// call on an internal request object, so a setter on that object's prototype sees them all.
import { isRuntimeFile } from '../../../traceback/parse/place'
import { CallStack } from '../stacks/call-stack'
import { recordFailure, STACK_DEPTH } from './operations'

type Callback = (this: unknown, ...args: unknown[]) => unknown

/** Node's binding, its request class, and the field for the function that receives the error. */
const CALLBACK_FIELDS = [
  ['fs', 'FSReqCallback', 'oncomplete'],
  ...['ReadFileJob', 'WriteFileJob', 'CpDirJob'].map((name) => ['fs', name, 'ondone']),
  ...['GetAddrInfoReqWrap', 'GetNameInfoReqWrap', 'QueryReqWrap'].flatMap((name) => [
    ['cares_wrap', name, 'callback'],
    ['cares_wrap', name, 'reject'],
  ]),
] as [binding: string, className: string, field: string][]

/** One call can be several requests, each made in the callback of the last: open, fstat, read. */
const MAX_STEPS = 4

/** The stacks of the request whose callback is running and of the steps before it, newest first. */
let runningSteps: CallStack[] = []

/** Watches the calls of node:fs and node:dns that take a callback. Returns the undo. */
export function watchCallbacks(): () => void {
  const undo = CALLBACK_FIELDS.map(([binding, className, field]) => {
    const prototype = internalPrototype(binding, className)
    if (!prototype || field in prototype) return () => {}
    function set(this: object, given: unknown): void {
      const value =
        typeof given === 'function'
          ? wrapCallback(given as Callback, [CallStack.capture(1, STACK_DEPTH), ...runningSteps])
          : given
      Object.defineProperty(this, field, { value, writable: true, configurable: true })
    }
    Object.defineProperty(prototype, field, { set, configurable: true })
    return () => Reflect.deleteProperty(prototype, field)
  })
  return () => undo.forEach((step) => step())
}

function wrapCallback(callback: Callback, steps: CallStack[]): Callback {
  return function (...args) {
    if (args[0]) recordFailure(args[0], 'other', steps.find(isFirstStep))
    // The next request's stack keeps this function alive, so `steps` is emptied to end the chain.
    runningSteps = steps.splice(0).slice(0, MAX_STEPS - 1)
    try {
      return callback.apply(this, args)
    } finally {
      runningSteps = []
    }
  }
}

/** The later steps of a call have only Node's frames. */
const isFirstStep = (stack: CallStack): boolean =>
  stack.frames().some(({ file }) => file !== undefined && !isRuntimeFile(file))

function internalPrototype(binding: string, className: string): object | undefined {
  const internals = process as unknown as {
    binding(name: string): Record<string, { prototype: object } | undefined>
    noDeprecation?: boolean
  }
  const before = Object.getOwnPropertyDescriptor(process, 'noDeprecation')
  try {
    // With --pending-deprecation, the program would be warned of a call that it did not make.
    Reflect.set(process, 'noDeprecation', true)
    return internals.binding(binding)[className]?.prototype
  } catch {
    // The permission model forbids process.binding(). These errors then have the place of their log call.
    return undefined
  } finally {
    if (before) Reflect.defineProperty(process, 'noDeprecation', before)
    else delete internals.noDeprecation
  }
}
