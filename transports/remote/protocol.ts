import type { MessagePort } from 'node:worker_threads'
import type { LevelValues } from '../../src/output/levels'

// The messages between a transport and its delivery thread. All of them are plain data.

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
  /** The thread does not need it, but it is a part of the transport's destination. */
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

/** The settings of a logger that are needed to parse its lines. */
export interface LineFormat {
  levels: LevelValues
  messageKey: string
  errorKey: string
  /** The name of the root logger. */
  name?: string
  /** The transport's `service` option. */
  service?: string
}

/** An error that the rate limit kept from having an alert of its own. */
export interface OtherError {
  title: string
  fingerprint: string
  count: number
}

/** What a webhook posts in the `json` format, and what a format function is given. */
export interface AlertData {
  /** The same in every attempt to deliver it. */
  id: string
  /** The error's type and message, or else the record's message, on one line. */
  title: string
  level: string
  service?: string
  host: string
  /** ISO 8601. */
  time: string
  fingerprint: string
  /** How many records it stands for. */
  count: number
  /** Set where the rate limit has put other errors into `count`: the ten most frequent of them. */
  others?: OtherError[]
  traceback?: string
  /** The latest of the records, as the log has it. */
  record: Record<string, unknown>
}

/** A line on its way to the receiver. As an alert, it may stand for several records. */
export interface Delivery {
  line: string
  /** The format of the logger that wrote the line. Several loggers may share a transport. */
  lineFormat: LineFormat
  level: number
  isFatal: boolean
  /** What it counts for in the queue. */
  bytes: number
  /** When it was logged, for a record that does not say. */
  time: number
  /** How many records it stands for. */
  count: number
  /** Numbers a transport's fatal records, so that a command can name one. */
  serial?: number
  /** The same in every attempt, so that a receiver can tell a retry from a new alert. */
  id?: string
  /** Set where it was held back, and goes out as a count. */
  wasHeld?: boolean
  /** Set where `count` includes records of other errors. */
  others?: OtherError[]
  /** The request body of a webhook. */
  body?: string
}

/** To the thread: new records, a flush, or the serial number of the record that ends the process. */
export type Command = Delivery[] | 'flush' | { last: number }

/** From the thread: how an attempt went. The records counted have left the queue, sent or not. */
export interface Outcome {
  records: number
  /** Those of `records` that are fatal. The others leave in the order in which they came. */
  fatals: number
  bytes: number
  lost: number
  /** The message is the server's, and may quote a secret. */
  failure?: { message: string; code?: string }
}

/** From the thread: it will try nothing before `until`, unless more than `commands` arrive. */
export interface Pause {
  until: number
  commands: number
}

export interface ThreadData {
  target: Target
  timeoutMs: number
  /** Whether the process is frozen between calls, as on Lambda. */
  freezes: boolean
  port: MessagePort
}
