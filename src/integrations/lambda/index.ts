// The main entry point provides the logger that is used until the application creates one.
import '../../index'
import { functionPlace } from '../../capture/function-place'
import { loggerRule } from '../../logger/default'
import { loggerOrDefault } from '../../logger/report'
import {
  boolean,
  checkOptions,
  checkValue,
  func,
  milliseconds,
  type Rules,
} from '../../options/check'
import { tryGet } from '../../record/read'
import { freezing } from '../../runtime/freezing'
import { captureStackText } from '../../traceback/extract'
import { Invocation } from './invocation'
import { skipRuntimePrints } from './runtime-print'
import type { Callback, LambdaContext, LambdaOptions, Settings } from './types'
import { startWatchdog } from './timeout'

export type { LambdaOptions } from './types'

const RULES: Rules<LambdaOptions> = {
  logger: loggerRule,
  access: boolean,
  flushMs: milliseconds,
  timeoutMarginMs: milliseconds,
  watchdog: boolean,
}

const DEFAULT_MARGIN_MS = 500

/**
 * Wraps a handler of AWS Lambda. Its records get the request id, a failure is logged once and
 * rethrown, a timeout is logged just before it happens, and all is sent before the process is frozen.
 *
 * @example
 * export const handler = withLambda(async (event: { orderId: string }) => {
 *   log.info({ orderId: event.orderId }, 'paid') // has reqId and coldStart
 * })
 */
export function withLambda<Handler extends (...args: never[]) => unknown>(
  handler: Handler,
  options: LambdaOptions = {},
): Handler {
  checkValue('withLambda', 'handler', handler, func)
  checkOptions('withLambda', options, RULES)
  // This creates the default logger now, so that a bad LOG_FILE throws at set-up and not in a call.
  const logger = loggerOrDefault(options.logger)
  const { timeoutMarginMs = DEFAULT_MARGIN_MS, flushMs = freezing.flushMs } = options
  Object.assign(freezing, { isExpected: true, flushMs })
  skipRuntimePrints()
  const wrappedAt = captureStackText(withLambda, 1)
  const settings: Settings = {
    ...options,
    timeoutMarginMs,
    watchdog: timeoutMarginMs > 0 && options.watchdog !== false && startWatchdog(logger),
    wrappedAt,
    place: () => functionPlace(handler) || wrappedAt,
  }

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    // A streaming handler is given (event, stream, context), and any other (event, context, callback).
    const isStreaming = typeof tryGet(args[1], 'write') === 'function'
    const context = (args[isStreaming ? 2 : 1] ?? {}) as LambdaContext
    const call = (): unknown => Reflect.apply(handler, this, args)
    const enclosing = Invocation.enclosing(context)
    if (enclosing) return callWithin(enclosing, call)

    const invocation = new Invocation(args[0], context, settings)
    const hasCallback = typeof args[2] === 'function'
    if (hasCallback) args[2] = wrapReplies(invocation, context, args[2] as Callback)

    let result: unknown
    try {
      result = invocation.run(call)
    } catch (error) {
      invocation.fail(error)
      invocation.endSync()
      throw error
    }
    if (typeof tryGet(result, 'then') === 'function')
      return endWhenSettled(invocation, result, isStreaming ? args[1] : undefined)
    if (!hasCallback) {
      invocation.succeed(result)
      invocation.endSync()
    } else if (handler.length < 3) {
      // A runtime that passes a callback ignores the result, and waits for that or for an empty loop.
      invocation.endAtEmptyLoop()
    }
    return result
  }

  // The runtime reads `length`, and the symbols that streamifyResponse() has set.
  const {
    prototype,
    arguments: _,
    caller,
    ...own
  } = Object.getOwnPropertyDescriptors<object>(handler)
  return Object.defineProperties(wrapper, own) as unknown as Handler
}

/** Leaves the ending to the outer wrapper. A failure is logged here, since the caller may catch it. */
function callWithin(invocation: Invocation, call: () => unknown): unknown {
  function fail(error: unknown): never {
    invocation.fail(error)
    throw error
  }
  try {
    const result = call()
    return typeof tryGet(result, 'then') === 'function'
      ? Promise.resolve(result).catch(fail)
      : result
  } catch (error) {
    fail(error)
  }
}

async function endWhenSettled(
  invocation: Invocation,
  promise: unknown,
  stream: unknown,
): Promise<unknown> {
  let result: unknown
  try {
    result = await promise
  } catch (error) {
    invocation.fail(error)
    await invocation.end()
    throw error
  }
  if (tryGet(stream, 'writableEnded') === false) {
    // The handler has left something to write the rest of the response, and the runtime waits for it.
    ;(stream as NodeJS.WritableStream).prependOnceListener('finish', () => {
      invocation.succeed(result)
      invocation.endSync()
    })
  } else {
    invocation.succeed(result)
    await invocation.end()
  }
  return result
}

/** Makes each way of answering without a promise log and flush first. Returns the new callback. */
function wrapReplies(invocation: Invocation, context: LambdaContext, callback: Callback): Callback {
  function noteOutcome(error: unknown, result: unknown): void {
    if (error === undefined || error === null) invocation.succeed(result)
    else invocation.fail(error)
  }
  // These block, since a handler may rely on having answered when its call returns.
  function flushBefore<Args extends unknown[]>(
    reply: (...args: Args) => void,
    noteReply: typeof reply,
  ) {
    return (...args: Args): void => {
      noteReply(...args)
      invocation.endSync()
      reply.apply(context, args)
    }
  }
  const { done, succeed, fail } = context
  if (done) context.done = flushBefore(done, noteOutcome)
  if (succeed) context.succeed = flushBefore(succeed, (result) => invocation.succeed(result))
  if (fail) context.fail = flushBefore(fail, (error) => invocation.fail(error))

  return (...args) => {
    const [error, result] = args
    noteOutcome(error, result)
    // If the runtime waits for an empty loop, an open connection can still cause a timeout.
    const waits = (error === undefined || error === null) && context.callbackWaitsForEmptyEventLoop
    if (waits) invocation.endAtEmptyLoop()
    else invocation.endSync()
    callback(...args)
  }
}
