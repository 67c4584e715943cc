import { isRuntimeFile } from '../../../traceback/parse/place'
import { CallStack } from '../stacks/call-stack'
import { noteFailure } from '../failed-work'
import { WORK_DEPTH } from './operations'

// A program may have taken `readFile` out of `fs` long before this runs, so to replace that function
// would miss its calls. An async hook would see them, but slows every promise down. What all calls
// have in common is that Node stores their callback on a request object, where a setter can see it.

/** Node's binding, the class of its requests, and the field of a function that takes the error. */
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

/** The stacks of the request whose callback is running and of those before it, newest first. */
let running: CallStack[] = []

/** The calls of node:fs and node:dns that take a callback. Returns the undo. */
export function watchCallbacks(): () => void {
  const undo = CALLBACK_FIELDS.map(([binding, className, field]) => {
    const prototype = prototypeOf(binding, className)
    if (!prototype || field in prototype) return () => {}
    function set(this: object, given: unknown): void {
      const value =
        typeof given === 'function'
          ? watched(given as Callback, [CallStack.take(1, WORK_DEPTH), ...running])
          : given
      Object.defineProperty(this, field, { value, writable: true, configurable: true })
    }
    Object.defineProperty(prototype, field, { set, configurable: true })
    return () => Reflect.deleteProperty(prototype, field)
  })
  return () => undo.forEach((step) => step())
}

type Callback = (this: unknown, ...args: unknown[]) => unknown

function watched(callback: Callback, steps: CallStack[]): Callback {
  return function (...args) {
    if (args[0]) noteFailure(args[0], 'other', steps.find(isNotOnlyNode))
    // The next request's stack holds this function, so this one must not hold the earlier stacks.
    running = steps.splice(0).slice(0, MAX_STEPS - 1)
    try {
      return callback.apply(this, args)
    } finally {
      running = []
    }
  }
}

/** A stack of Node's frames alone is that of a further step. */
const isNotOnlyNode = (stack: CallStack): boolean =>
  stack.frames().some(({ file }) => file !== undefined && !isRuntimeFile(file))

function prototypeOf(binding: string, className: string): object | undefined {
  const internals = process as unknown as {
    binding(name: string): Record<string, { prototype: object } | undefined>
    noDeprecation?: boolean
  }
  const before = Object.getOwnPropertyDescriptor(process, 'noDeprecation')
  try {
    // With --pending-deprecation the program would be warned of a call that is not its own.
    Reflect.set(process, 'noDeprecation', true)
    return internals.binding(binding)[className]?.prototype
  } catch {
    // The permission model forbids it. These errors then have the place of their log call.
    return undefined
  } finally {
    if (before) Reflect.defineProperty(process, 'noDeprecation', before)
    else delete internals.noDeprecation
  }
}
