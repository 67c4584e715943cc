import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { patch } from '../../runtime/patch'
import { CallStack } from './call-stack'
import { noteFailure, noteStart, WORK_DEPTH } from './failed-work'
import { hiddenField } from './hidden-field'

interface Message {
  request: { completed?: boolean; aborted?: boolean }
  error?: unknown
}

/** Inside fetch(), a request is made up to 26 calls below the caller. */
const REQUEST_DEPTH = 26 + WORK_DEPTH

const stacks = hiddenField<CallStack>()
/** The stack of the fetch() that is running, which is cheaper to take there, before it is deep. */
let fetchStack: CallStack | undefined

/** The requests of fetch() and of the undici package. Returns the undo. */
export function watchUndici(): () => void {
  subscribe('undici:request:create', onCreate)
  subscribe('undici:request:error', onError)
  const unpatch = typeof fetch === 'function' ? watchFetch() : undefined
  return () => {
    unpatch?.()
    unsubscribe('undici:request:create', onCreate)
    unsubscribe('undici:request:error', onError)
  }
}

function watchFetch(): () => void {
  return patch(
    globalThis,
    'fetch',
    (original) =>
      function start(...args) {
        fetchStack = new CallStack(start, WORK_DEPTH)
        try {
          return original.apply(this, args)
        } finally {
          fetchStack = undefined
        }
      },
  )
}

function onCreate(message: unknown): void {
  const { request } = message as Message
  if (stacks.get(request)) return
  const stack = fetchStack ?? new CallStack(onCreate, REQUEST_DEPTH)
  stacks.add(request, stack)
  noteStart(stack, () => Boolean(request.completed || request.aborted))
}

function onError(message: unknown): void {
  const { request, error } = message as Message
  noteFailure(error, 'request', stacks.get(request))
}
