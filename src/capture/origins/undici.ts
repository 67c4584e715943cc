import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { CallStack } from './call-stack'
import { noteFailure, noteStart, WORK_DEPTH } from './failed-work'
import { hiddenField } from './hidden-field'

interface Message {
  request: { completed?: boolean; aborted?: boolean }
  error?: unknown
}

const stacks = hiddenField<CallStack>()

/** The requests of fetch() and of the undici package. Returns the undo. */
export function watchUndici(): () => void {
  subscribe('undici:request:create', onCreate)
  subscribe('undici:request:error', onError)
  return () => {
    unsubscribe('undici:request:create', onCreate)
    unsubscribe('undici:request:error', onError)
  }
}

function onCreate(message: unknown): void {
  const { request } = message as Message
  if (stacks.get(request)) return
  const stack = new CallStack(onCreate, WORK_DEPTH)
  stacks.add(request, stack)
  noteStart(stack, () => Boolean(request.completed || request.aborted))
}

function onError(message: unknown): void {
  const { request, error } = message as Message
  noteFailure(error, 'request', stacks.get(request))
}
