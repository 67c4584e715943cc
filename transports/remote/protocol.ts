import type { MessagePort } from 'node:worker_threads'
import { LEVELS, type LevelValues } from '../../src/output/levels'

// What a transport and its delivery thread say to each other. All of it is plain data.

export type Headers = Record<string, string>

export type WebhookFormat = 'json' | 'slack' | 'discord' | 'teams'

export interface EmailTarget {
  kind: 'email'
  smtp: string | object
  from: string
  to: string | string[]
}

export interface WebhookTarget {
  kind: 'webhook'
  url: string
  format: WebhookFormat
  headers?: Headers
}

export interface SentryTarget {
  kind: 'sentry'
  dsn: string
  environment?: string
  release?: string
}

export interface OtlpTarget {
  kind: 'otlp'
  url: string
  headers?: Headers
  resource?: Record<string, string | number | boolean>
}

export type Target = EmailTarget | WebhookTarget | SentryTarget | OtlpTarget

/** What it takes to read the lines of one logger. */
export interface Dialect {
  levels: LevelValues
  messageKey: string
  errorKey: string
  /** The name of the root logger. */
  name?: string
  /** The transport's option of this name. */
  service?: string
}

/** An error that the rate limit kept from having an alert of its own. */
export interface Mention {
  title: string
  fingerprint: string
  count: number
}

export interface Parcel {
  line: string
  /** That of the logger that wrote it. Several may share a transport. */
  dialect: Dialect
  level: number
  /** When it was logged, for a record that does not say. */
  time: number
  /** How many records it stands for. */
  count: number
  /** Numbers a transport's fatal records, so that an order can name one. */
  serial?: number
  /** The same in every attempt, so that a receiver can tell a retry from a new alert. */
  id?: string
  /** Set where `count` includes records of other errors. */
  others?: Mention[]
  /** What a format function of the user's made of it. */
  body?: string
}

/** `hurry` says that someone is waiting, and `last` has the serial of a record that ends the process. */
export type Order = Parcel[] | 'hurry' | { last: number }

/** How an attempt went. The parcels that it counts have left the queue, delivered or not. */
export interface Outcome {
  records: number
  /** Those of `records` that are fatal. The others leave in the order in which they came. */
  fatals: number
  bytes: number
  lost: number
  failure?: { message: string; code?: string }
}

/** Nothing will be tried before this time, as things stand after so many orders. */
export interface Pause {
  until: number
  orders: number
}

export interface ThreadData {
  target: Target
  timeoutMs: number
  port: MessagePort
}

export const isFatal = ({ level }: Parcel): boolean => level >= LEVELS.fatal

export const sizeOf = ({ line, body = '' }: Parcel): number =>
  Buffer.byteLength(line) + Buffer.byteLength(body)
