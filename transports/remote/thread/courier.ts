import type { Parcel } from '../protocol'

/** How one kind of destination is reached. The queue and the retries are not its concern. */
export interface Courier {
  /** Set where one request takes many records. */
  batch?: { records: number; bytes: number; lingerMs: number }
  /** Makes one attempt. `warn` tells of trouble that does not end it. */
  deliver(parcels: [Parcel, ...Parcel[]], warn: (failure: Failure) => void): Promise<void>
}

/** How long a server may stay silent in one attempt. */
export const SILENCE_MS = 10_000

interface Details {
  code?: string
  /** Whether another attempt might succeed. */
  passing?: boolean
  /** Whether the trouble is only that of some recipients. */
  partial?: boolean
  /** How long the server has asked to be left alone. */
  retryAfterMs?: number
  /** Where the server took only a part: the number of records that it refused. */
  refused?: number
}

export class Failure extends Error {
  constructor(
    message: string,
    readonly details: Details = {},
  ) {
    super(message)
  }
}

/** A connection that failed. A host with several addresses gives an error without a message. */
export function networkFailure({ message, code }: NodeJS.ErrnoException): Failure {
  return new Failure(message || (code ?? 'the connection failed'), {
    code,
    passing: !isAboutCertificate(message),
  })
}

/** No other attempt will mend that. It is told by the message, since nodemailer replaces the code. */
export const isAboutCertificate = (message: string): boolean => /certificate/i.test(message)
