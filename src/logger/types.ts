import type pino from 'pino'
import type { Fields } from '../record/types'

/** Every form of pino's, and any further arguments after a message. */
export type LogFn = pino.LogFn & ((first: unknown, ...rest: unknown[]) => void)

export interface ExceptionFn {
  (thrown: unknown, message?: string, fields?: object): void
  (thrown: unknown, fields: object): void
}

export interface FatalFields extends Fields {
  /** The exit code, from 0 to 255. Default 1. */
  exitCode?: number
}

export interface FatalFn<Result> {
  (fields: FatalFields, message?: string, ...args: unknown[]): Result
  (...args: unknown[]): Result
}

export type ChildOptions<Levels extends string = never> = pino.ChildLoggerOptions<Levels>

interface Additions<Levels extends string, Fatal> {
  trace: LogFn
  debug: LogFn
  info: LogFn
  warn: LogFn
  error: LogFn
  /** Logs any thrown value at level `error`, with its frames and causes. */
  exception: ExceptionFn
  /** Logs at level 60 and goes on running. */
  critical: LogFn
  /** Logs at level 60, flushes every transport of every logger, and exits. */
  fatal: FatalFn<Fatal>
  child<More extends string = never>(
    bindings: pino.Bindings,
    options?: ChildOptions<More>,
  ): Logger<Levels | More, Fatal>
  /** Settles when the transports have taken every record, or at `timeoutMs`. Never rejects. */
  flush(callback?: (error?: Error) => void): Promise<void>
  flushSync(): void
  /** Flushes and closes the transports, which a child shares with its parent. */
  close(): Promise<void>
}

/** A pino logger with more methods. `Fatal` is what fatal() returns: void under `exitOnFatal: false`. */
export type Logger<Levels extends string = never, Fatal = never> = Additions<Levels, Fatal> &
  pino.Logger<Levels>

/** Any logger made by lastword, whatever its custom levels. */
export type AnyLogger = Pick<Logger<never, void>, 'exception' | 'critical' | 'flushSync'>
