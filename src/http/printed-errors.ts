// Koa and Hono catch a route's error and print it. Inside handle(), that print becomes the record.
import { currentContext } from '../logger/context'
import { patchDirectly } from '../runtime/patch'
import { captureStackText } from '../traceback/extract'
import { onceClosed } from './connection'
import { type FailedRequest, logRequestError } from './failed-request'

/** Matches the source of Koa's request listener, and of Hono's for Node. Only they need the console patched. */
const LISTENER_SOURCE = /\.createContext\(req, res\)|^async \(incoming, outgoing\)/

/** The frame of their default error handlers. */
const PRINTING_FRAME = /(?:onerror|errorHandler)\b.*[\\/](?:koa\w*[\\/]lib|hono\w*[\\/]dist)[\\/]/

const requests = new WeakMap<object, () => FailedRequest>()
let isWatching = false

/** Says whether `listener` is one that prints its errors, and if so starts to watch for them. */
export function watchPrintsOf(listener: object): boolean {
  if (!LISTENER_SOURCE.test(Function.prototype.toString.call(listener))) return false
  if (isWatching) return true
  isWatching = true
  patchDirectly(
    console,
    'error',
    (print) =>
      function error(...args) {
        const scope = currentContext()?.scope
        const describe = scope && requests.get(scope)
        if (!describe || !PRINTING_FRAME.test(captureStackText(error, 1)))
          return print.apply(this, args)
        logOnceAnswered(describe(), typeof args[0] === 'string' ? errorFromStack(args[0]) : args[0])
      },
  )
  return true
}

/** Logs the errors that the framework would print for this request, until its response has closed. */
export function takePrintedErrors(describe: () => FailedRequest): void {
  const { state, response } = describe()
  const scope = state.context?.scope
  if (!scope) return
  requests.set(scope, describe)
  onceClosed(response, () => requests.delete(scope))
}

/** Waits for the response, which alone shows the status that the framework has chosen. */
function logOnceAnswered(failed: FailedRequest, error: unknown): void {
  const { response } = failed
  const log = (): void =>
    logRequestError(failed, error, { status: response.statusCode, level: 'error' })
  if (response.headersSent) return log()
  response.prependOnceListener('finish', log).prependOnceListener('close', log)
}

/** Koa prints no more than the stack, indented. */
function errorFromStack(printed: string): Error {
  const stack = printed.replace(/^ {2}/gm, '').trim()
  const [, name = 'Error', message = ''] =
    /^([\w$]+)[^:\n]*:? ?([^]*?)(?:\n\s+at |$)/.exec(stack) ?? []
  return Object.defineProperties(new Error(message), {
    name: { value: name },
    stack: { value: stack },
  })
}
