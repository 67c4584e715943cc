import type { AnyLogger } from '../../logger/types'

export interface LambdaOptions {
  /** By default, whichever logger is the default when there is something to log. */
  logger?: AnyLogger
  /** Writes one record for each invocation, with its duration. Default false. */
  access?: boolean
  /** The longest that an invocation waits for the transports. Default 1,500. */
  flushMs?: number
  /** How long before a timeout its record is written. Default 500, and 0 writes none. */
  timeoutMarginMs?: number
  /** Whether a thread watches for the timeout of a handler that blocks the event loop. Default true. */
  watchdog?: boolean
}

export interface Settings extends LambdaOptions {
  timeoutMarginMs: number
  /** The frame line of the call of withLambda(). */
  wrappedAt: string
  /** The frame line of the handler, which takes the inspector some time to find. */
  place: () => string
}

export type Callback = (error?: unknown, result?: unknown) => void

/** What is used of the runtime's context. A test that calls a handler may pass any part of it. */
export interface LambdaContext {
  awsRequestId?: string
  getRemainingTimeInMillis?: () => number
  callbackWaitsForEmptyEventLoop?: boolean
  done?: Callback
  succeed?: (result?: unknown) => void
  fail?: (error?: unknown) => void
}
