import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import http from 'node:http'
import https from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { type CallStack, swapStackLimit } from '../stacks/call-stack'
import { BudgetedStack, DepthBudget } from '../stacks/depth-budget'
import { noteFailure } from '../failed-work'
import { replaceMethod } from '../replace-method'
import { noteStart, startOf, WORK_DEPTH } from './operations'

// A request is seen as it is made, however the program got there. But that is many calls below the
// program's own, 26 in fetch(), so where it can be the stack is taken earlier, at the public function.

const budgets = {
  call: new DepthBudget(WORK_DEPTH),
  http: new DepthBudget(6 + WORK_DEPTH),
  undici: new DepthBudget(26 + WORK_DEPTH),
}

/** The stack of the fetch(), get() or request() that is running. */
let callStack: CallStack | undefined

const CHANNELS = {
  'undici:request:create': onUndiciRequest,
  'undici:request:error': onRequestError,
  'http.client.request.error': onRequestError,
} as Record<string, (message: unknown) => void>

/** The requests of node:http, fetch() and the undici package. Returns the undo. */
export function watchRequests(): () => void {
  for (const [name, listener] of Object.entries(CHANNELS)) subscribe(name, listener)
  const undo = [
    ...[http, https].flatMap((client) => [watchCall(client, 'get'), watchCall(client, 'request')]),
    ...(typeof fetch === 'function' ? [watchCall(globalThis, 'fetch')] : []),
    watchResponses(),
  ]
  syncBuiltinESMExports()
  return () => {
    for (const [name, listener] of Object.entries(CHANNELS)) unsubscribe(name, listener)
    undo.forEach((step) => step())
    syncBuiltinESMExports()
  }
}

function watchCall<Target extends object>(target: Target, key: keyof Target & string): () => void {
  return replaceMethod(
    target,
    key,
    (original, state) =>
      function (...args) {
        if (!state.isOn) return original.apply(this, args)
        // Not by take(), whose own frame would add to the cost.
        const limit = swapStackLimit(1 + budgets.call.nextDepth())
        const holder = new Error()
        swapStackLimit(limit)
        callStack = budgets.call.adopt(holder, 1)
        try {
          return original.apply(this, args)
        } finally {
          callStack = undefined
        }
      },
  )
}

/** Called by the patch of EventEmitter.init(), from the request's constructor. */
export function onHttpRequest(request: object): void {
  noteStart(request, callStack ?? budgets.http.take(2))
  callStack = undefined
}

function onUndiciRequest({ request }: { request: object }): void {
  noteStart(request, callStack ?? budgets.undici.take(1))
  callStack = undefined
}

function onRequestError({ request, error }: { request: object; error: unknown }): void {
  const stack = startOf(request)
  noteFailure(error, 'request', stack)
  if (stack instanceof BudgetedStack) stack.budget.noteFailed(stack)
}

/** A response that is cut off is destroyed with an error of its own. */
function watchResponses(): () => void {
  return replaceMethod(
    http.IncomingMessage.prototype,
    '_destroy',
    (destroy, state) =>
      function (...args) {
        const request = args[0] && state.isOn ? (this as { req?: object }).req : undefined
        if (request instanceof http.ClientRequest) onRequestError({ request, error: args[0] })
        return destroy.apply(this, args)
      },
  )
}
