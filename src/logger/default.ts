// The default logger, and the named loggers of getLogger(). `db.pool` is a child of `db`, and `db`
// is a child of whichever logger is the default.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads'
import { checkValue, rule, text } from '../options/check'
import { addBindings } from './child'
import {
  CORE,
  FOLLOWS_DEFAULT,
  type InternalLogger,
  isLastwordLogger,
  LEVEL_VALUE,
  POLICY,
} from './internals'
import { inheritLevel } from './levels'
import type { LoggerOptions } from './options'
import type { AnyLogger, Logger } from './types'

export const loggerRule = rule('a logger from createLogger() or getLogger()', isLastwordLogger)

/** A worker with no logger of its own still logs its crash, and must mask what its parent would. */
const WORKER_OPTIONS_KEY = 'lastword:defaults'

let chosen: InternalLogger | undefined
/** The default until the application creates a logger of its own. */
let fallback: InternalLogger | undefined
let createFallback: (options: LoggerOptions<string>) => InternalLogger

const namedLoggers = new Map<string, InternalLogger>()
/** The levels that named loggers got from the default logger's `level`, and not by assignment. */
const configuredLevels = new Map<InternalLogger, string>()

/** The entry point says how the fallback logger is made, because only it may import the transports. */
export function provideFallbackLogger(create: typeof createFallback): void {
  createFallback = create
}

export function defaultLogger(): InternalLogger {
  if (chosen) return chosen
  fallback ??= createFallback((getEnvironmentData(WORKER_OPTIONS_KEY) as object | undefined) ?? {})
  return fallback
}

/** The first logger to be created is the default, or the first after the default was closed. */
export function makeDefaultIfFirst(logger: InternalLogger): void {
  if (!chosen || chosen[CORE].output.closed) makeDefault(logger)
}

/**
 * Makes `logger` the one that getLogger() and the captures write to. Without this call, that is
 * the first logger to be created.
 *
 * @example
 * setDefaultLogger(createLogger({ name: 'orders', level: 'debug' }))
 */
export function setDefaultLogger(logger: AnyLogger): void {
  checkValue('setDefaultLogger', 'logger', logger, loggerRule)
  const instance = logger as unknown as InternalLogger
  if (instance[FOLLOWS_DEFAULT]) {
    throw new TypeError(
      'setDefaultLogger: "logger" takes a logger from createLogger(); a named one follows the default itself.',
    )
  }
  makeDefault(instance)
}

function makeDefault(logger: InternalLogger): void {
  chosen = logger
  const { censor, ...redact } = logger[POLICY].masker.options
  setEnvironmentData(WORKER_OPTIONS_KEY, {
    name: logger[CORE].output.settings.name,
    // A function cannot be copied to another thread.
    redact: { ...redact, censor: typeof censor === 'string' ? censor : undefined },
  })
  for (const [name, named] of namedLoggers) {
    if (name.lastIndexOf('.') <= 0) Object.setPrototypeOf(named, logger)
  }
  applyNamedLevels()
  void fallback?.close()
  fallback = undefined
}

/**
 * Gives the child of the default logger with this name. A module may call it at import time: the
 * child follows a default logger that is created later.
 *
 * @example
 * const pool = getLogger('db.pool')
 * pool.debug('connected') // shown under LOG_LEVEL=info,db=debug
 */
export function getLogger(name: string): Logger {
  checkValue('getLogger', 'name', name, text)
  let logger = namedLoggers.get(name)
  if (!logger) {
    const dot = name.lastIndexOf('.')
    const parent = dot > 0 ? getLogger(name.slice(0, dot)) : defaultLogger()
    logger = Object.create(parent) as InternalLogger
    logger[FOLLOWS_DEFAULT] = true
    addBindings(logger, { name })
    namedLoggers.set(name, logger)
    applyNamedLevel(logger, name)
  }
  return logger as unknown as Logger
}

/** Gives each named logger the level that the default logger has for its name. */
export function applyNamedLevels(): void {
  namedLoggers.forEach(applyNamedLevel)
}

function applyNamedLevel(logger: InternalLogger, name: string): void {
  const own = Object.hasOwn(logger, LEVEL_VALUE) ? logger.level : undefined
  const configured = defaultLogger()[CORE].namedLevels.get(name)
  const level = configured ?? (own === configuredLevels.get(logger) ? undefined : own)
  if (configured) configuredLevels.set(logger, configured)
  else configuredLevels.delete(logger)
  // Setting a level again also gives the logger its new parent's custom levels and breadcrumbs.
  if (level) logger.level = level
  else inheritLevel(logger)
}
