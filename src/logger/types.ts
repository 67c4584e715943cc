import type pino from 'pino'
import type { Fields } from '../record/types'
import type { Redact } from '../redaction/options'

/** Takes every form of call that pino does, and any further arguments after a message. */
export type LogFn = pino.LogFn & ((first: unknown, ...rest: unknown[]) => void)

export interface ExceptionFn {
  (thrown: unknown, message?: string, fields?: object): void
  (thrown: unknown, fields: object): void
}

export interface FatalFields extends Fields {
  /** The exit code, from 0 to 255. Default 1. */
  exitCode?: number
}

export interface ExitFn {
  (fields: FatalFields, message?: string, ...args: unknown[]): never
  (...args: unknown[]): never
}

// An interface and not an intersection with pino's, so that the compiler sees that fatal() never returns.
interface Methods<Levels extends string, Exits extends boolean>
  extends pino.BaseLogger, pino.LoggerExtras<Levels> {
  trace: LogFn
  debug: LogFn
  info: LogFn
  warn: LogFn
  error: LogFn
  /** Nest's name for info(), so that Nest takes this logger. */
  log: LogFn
  /** Nest's name for trace(). */
  verbose: LogFn
  /**
   * Logs any thrown value at level `error`, with its frames and causes.
   *
   * @example
   * try {
   *   JSON.parse('{')
   * } catch (err) {
   *   log.exception(err, 'bad config', { file: 'app.json' })
   * }
   */
  exception: ExceptionFn
  /**
   * Logs at level 60 and goes on running.
   *
   * @example
   * log.critical({ replicas: 0 }, 'no replica left')
   */
  critical: LogFn
  /**
   * Logs at level 60, flushes every transport of every logger, and exits with 1 or `exitCode`.
   *
   * @example
   * log.fatal({ exitCode: 78 }, 'PORT is not set')
   */
  fatal: Exits extends true ? ExitFn : LogFn
  /**
   * Makes a logger with the same transports that adds `bindings` to each record.
   *
   * @example
   * log.child({ part: 'db' }).info('connected')
   */
  child<More extends string = never>(
    bindings: pino.Bindings,
    options?: Omit<pino.ChildLoggerOptions<More>, 'redact'> & { redact?: Redact },
  ): Logger<Levels | NoInfer<More>, Exits>
  /**
   * Settles when the transports have taken every record, or at `timeoutMs`. It never rejects.
   *
   * @example
   * await log.flush()
   */
  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- pino's returns nothing.
  flush(callback?: (error?: Error) => void): Promise<void>
  /**
   * Blocks until the transports have taken every record, or for `timeoutMs`.
   *
   * @example
   * log.flushSync()
   * process.abort()
   */
  flushSync(): void
  /**
   * Flushes and closes the transports, which a child shares with its parent.
   *
   * @example
   * await log.close()
   */
  close(): Promise<void>
}

/** A logger with pino's interface and more methods. `Exits` is false under `exitOnFatal: false`. */
export type Logger<Levels extends string = never, Exits extends boolean = true> = Methods<
  Levels,
  Exits
> &
  Pick<pino.Logger<Levels>, 'customLevels' | 'useOnlyCustomLevels'> &
  Record<Levels, LogFn>

/** Any logger made by lastword, whatever its custom levels. One from `lastword/pino` has pino's type. */
export type AnyLogger =
  | Pick<Logger, 'exception' | 'critical' | 'flushSync'>
  | Pick<pino.Logger, 'levels' | 'bindings' | 'isLevelEnabled'>
