import { chooseTransports } from '../transports/defaults'
import './logger/copies'
import { buildLogger } from './logger/create'
import { makeDefaultIfFirst, provideFallbackLogger } from './logger/default'
import type { LoggerOptions } from './logger/options'
import type { Logger } from './logger/types'

provideFallbackLogger((options) => buildLogger(options, chooseTransports))

/**
 * Makes a logger whose fatal() logs, flushes and returns.
 *
 * @example
 * const logger = createLogger({ exitOnFatal: false })
 * logger.fatal('the process goes on')
 */
export function createLogger<Levels extends string = never>(
  options: LoggerOptions<Levels> & { exitOnFatal: false },
): Logger<NoInfer<Levels>, false>
/**
 * Makes a logger with pino's interface, exception(), critical(), and a fatal() that flushes
 * everything and exits. The first one to be made is the default logger.
 *
 * @example
 * const logger = createLogger({ name: 'orders', level: 'debug' })
 * logger.info({ id: 7 }, 'order placed')
 */
export function createLogger<Levels extends string = never>(
  options?: LoggerOptions<Levels> & { exitOnFatal?: true },
): Logger<NoInfer<Levels>>
/**
 * Makes a logger whose fatal() may return, because `exitOnFatal` is known only at run time.
 *
 * @example
 * const logger = createLogger({ exitOnFatal: process.env.NODE_ENV !== 'test' })
 * logger.fatal('cannot start')
 */
export function createLogger<Levels extends string = never>(
  options: LoggerOptions<Levels>,
): Logger<NoInfer<Levels>, false>
export function createLogger(options: LoggerOptions<string> = {}): unknown {
  const logger = buildLogger(options, chooseTransports)
  makeDefaultIfFirst(logger)
  return logger
}

export { AppError, type AppErrorOptions } from './capture/app-error'
export type { CaptureHandle, CaptureOptions } from './capture/capture'
export { captureConsole } from './capture/console'
export { captureExceptions } from './capture/exceptions'
export { type ExceptionEvent, lastException, onException } from './capture/exceptions/listeners'
export type { ExceptionOptions } from './capture/exceptions/options'
export { captureExits } from './capture/exits'
export { attempt, guard, guarded } from './capture/guard'
export type { GuardOptions } from './capture/guard/types'
export { type Handler, when } from './capture/handlers'
export { captureHangs, dumpThreads, type HangOptions, type ThreadStack } from './capture/hangs'
export { captureLocals, type LocalsOptions } from './capture/locals'
export { captureMemory, type MemoryOptions } from './capture/memory'
export { captureOrigins, type OriginOptions } from './capture/origins'
export { captureProcess, type ProcessOptions } from './capture/process'
export { captureSignals, type SignalOptions } from './capture/signals'
export { captureWarnings, catchWarnings, type WarningOptions } from './capture/warnings'
export type { Warning, WarningFilter } from './capture/warnings/filters'
export { onShutdown } from './lifecycle/hooks'
export { addContext, withContext } from './logger/context'
export { getLogger, setDefaultLogger } from './logger/default'
export type { LoggerOptions } from './logger/options'
export { shutdown } from './logger/shutdown'
export type { Logger } from './logger/types'
export type { Level } from './output/levels'
export type { Transport } from './output/transport'
export { formatException, serializeException, type SerializeOptions } from './record/exception'
export type { Limits } from './record/limits'
export type { RedactOptions } from './redaction/options'
export type { LogRecord } from './record/types'
export { extractFrames, extractStack } from './traceback/extract'
export type {
  ExceptionData,
  FormatOptions,
  Frame,
  FrameOptions,
  TracebackOptions,
} from './traceback/types'
