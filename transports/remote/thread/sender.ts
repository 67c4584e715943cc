import type { Delivery } from '../protocol'

/** Delivers to one kind of destination. The Dispatcher does the queueing and the retries. */
export interface Sender {
  /** Set where one request takes many records. */
  batch?: { records: number; bytes: number; lingerMs: number }
  /** Makes one attempt. `warn` reports a failure after which the attempt goes on. */
  deliver(
    deliveries: [Delivery, ...Delivery[]],
    warn: (failure: DeliveryError) => void,
  ): Promise<void>
}

/** How long a server may stay silent in one attempt. */
export const IDLE_TIMEOUT_MS = 10_000

/** Delays the effect of a timeout. One that ran out in a frozen process may have its answer waiting. */
export const afterReading = (giveUp: () => void): void => void setImmediate(giveUp)

interface Details {
  code?: string
  /** Whether another attempt might succeed. */
  retryable?: boolean
  /** Whether only some of the recipients have failed. */
  partial?: boolean
  /** How long the server has asked to wait before the next request. */
  retryAfterMs?: number
  /** Where the server took only a part: the number of records that it refused. */
  refused?: number
}

export class DeliveryError extends Error {
  constructor(
    message: string,
    readonly details: Details = {},
  ) {
    super(message)
  }
}

/** An error of any other kind, such as one that a library throws. It is not tried again. */
export const asDeliveryError = (error: unknown): DeliveryError =>
  error instanceof DeliveryError
    ? error
    : new DeliveryError(error instanceof Error ? error.message : String(error))

/** Wraps the error of a connection, which has no message if the host has several addresses. */
export function networkFailure({ message, code }: NodeJS.ErrnoException): DeliveryError {
  return new DeliveryError(message || (code ?? 'the connection failed'), {
    code,
    retryable: !isAboutCertificate(message),
  })
}

/** A retry cannot mend a bad certificate. The message is read, as nodemailer replaces the code. */
export const isAboutCertificate = (message: string): boolean => /certificate/i.test(message)
