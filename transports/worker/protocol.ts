import type { MessagePort } from 'node:worker_threads'

/** Indexes into the memory that both threads share, since a blocked thread gets no events. */
export const Cell = {
  /** Records that the transport has been given, and their length. Both wrap around. */
  records: 0,
  length: 1,
  /** The number of the last request that has been carried out. */
  answered: 2,
  /** Set when the thread is ending. Its last message has the reason. */
  exited: 3,
  /** Set to cut short the pause before a restart. */
  skipPause: 4,
} as const

export interface Request {
  id: number
  kind: 'flush' | 'end'
}

/** A line to log, or a request that concerns all the lines before it. */
export type Message = string | Request

/** One pino transport. */
export interface Stage {
  url: string
  options: object | undefined
}

export interface Job {
  /** Each is piped into the next. */
  stages: Stage[]
  pauseMs: number
  timeoutMs: number
  port: MessagePort
  cells: Int32Array
}

export interface ThreadData {
  lastwordJob: Job
  /** The first transport's options, where pino-abstract-transport looks for them. */
  workerData: Record<string, unknown>
}
