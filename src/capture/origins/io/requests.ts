// Each request is seen when its object is created, whichever function the program has called. But
// that is many frames away from the program, 26 in fetch(). So get(), request() and fetch() are
// patched too, to capture a shorter stack where they can.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import http from 'node:http'
import https from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { patchDirectly } from '../../../runtime/patch'
import { type CallStack, swapStackLimit } from '../stacks/call-stack'
import { BudgetedStack, DepthBudget } from '../stacks/depth-budget'
import { recordFailure, setStartStack, STACK_DEPTH, startStackOf } from './operations'

const budgets = {
  call: new DepthBudget(STACK_DEPTH),
  http: new DepthBudget(6 + STACK_DEPTH),
  undici: new DepthBudget(26 + STACK_DEPTH),
}

/** The stack of the fetch(), get() or request() that is running. */
let runningCall: CallStack | undefined

const CHANNELS = {
  'undici:request:create': onUndiciRequest,
  'undici:request:error': onRequestError,
  'http.client.request.error': onRequestError,
} as Record<string, (message: unknown) => void>

/** Watches the requests of node:http, fetch() and the undici package. Returns the undo. */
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
  return patchDirectly(
    target,
    key,
    (original, state) =>
      function (...args) {
        if (!state.isOn) return original.apply(this, args)
        // This is DepthBudget.capture() inlined, because its frame would add to the cost.
        const limit = swapStackLimit(1 + budgets.call.nextDepth())
        const error = new Error()
        swapStackLimit(limit)
        runningCall = budgets.call.toStack(error, 1)
        try {
          return original.apply(this, args)
        } finally {
          runningCall = undefined
        }
      },
  )
}

/** The patched EventEmitter.init() calls this from the constructor of a ClientRequest. */
export function onHttpRequest(request: object): void {
  setStartStack(request, runningCall ?? budgets.http.capture(2))
  runningCall = undefined
}

function onUndiciRequest({ request }: { request: object }): void {
  setStartStack(request, runningCall ?? budgets.undici.capture(1))
  runningCall = undefined
}

function onRequestError({ request, error }: { request: object; error: unknown }): void {
  const stack = startStackOf(request)
  recordFailure(error, 'request', stack)
  if (stack instanceof BudgetedStack) stack.budget.onFailure(stack)
}

/** A response that is cut off is destroyed with an error that its request never emits. */
function watchResponses(): () => void {
  return patchDirectly(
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
