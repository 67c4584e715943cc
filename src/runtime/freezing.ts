/** What transports know of a host that freezes the process between calls. withLambda() sets it. */
export const freezing = {
  /** On Lambda this holds without withLambda() too, for a handler that calls flush() itself. */
  isExpected: process.env.AWS_LAMBDA_RUNTIME_API !== undefined,
  /** The longest that the end of a call waits for a transport. */
  flushMs: 1500,
  /** Set during the flush before a timeout, after which the process is killed and not frozen. */
  isLastFlush: false,
}
