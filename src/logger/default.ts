import { checkValue, rule, text } from '../options/check'
import {
  CORE,
  FOLLOWS_DEFAULT,
  type InternalLogger,
  isLastwordLogger,
  LEVEL_VALUE,
  POLICY,
} from './internals'
import type { AnyLogger, Logger } from './types'
import { bind } from './child'
import { inheritLevel } from './levels'
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads'
import type { LoggerOptions } from './options'

export const loggerRule = rule('a logger from createLogger() or getLogger()', isLastwordLogger)

let chosen: InternalLogger | undefined
/** Serves until the application creates a logger of its own. */
let fallback: InternalLogger | undefined
let createFallback: () => InternalLogger
let named: NamedLoggers | undefined

/** An entry point says how a logger is made, because only it may import the transports. */
export function provideFallbackLogger(create: () => InternalLogger): void {
  createFallback = create
}

export function defaultLogger(): InternalLogger {
  return chosen ?? (fallback ??= createFallback())
}

/** The first logger to be created is the default, or the first after the default was closed. */
export function makeDefaultIfFirst(logger: InternalLogger): void {
  if (!chosen || chosen[CORE].output.closed) choose(logger)
}

/** Makes `logger` the one that getLogger() and the captures write to. */
export function setDefaultLogger(logger: AnyLogger): void {
  checkValue('setDefaultLogger', 'logger', logger, loggerRule)
  const instance = logger as unknown as InternalLogger
  if (instance[FOLLOWS_DEFAULT]) {
    throw new TypeError(
      'setDefaultLogger: "logger" takes a logger from createLogger(); a named one follows the default itself.',
    )
  }
  choose(instance)
}

/** The child of the default logger with this name. It may be asked for before there is one. */
export function getLogger(name: string): Logger {
  checkValue('getLogger', 'name', name, text)
  named ??= new NamedLoggers(defaultLogger())
  return named.get(name) as unknown as Logger
}

export function namedLevelsChanged(): void {
  named?.applyLevels()
}

function choose(logger: InternalLogger): void {
  chosen = logger
  handDown(logger)
  named?.moveTo(logger)
  void fallback?.close()
  fallback = undefined
}

/** The loggers of getLogger(). `db.pool` is a child of `db`, and `db` of whichever logger is the default. */
export class NamedLoggers {
  private readonly loggers = new Map<string, InternalLogger>()
  /** The levels that came from the default logger's option, as against those set on a named logger. */
  private readonly configured = new Map<InternalLogger, string>()

  constructor(private root: InternalLogger) {}

  get(name: string): InternalLogger {
    const known = this.loggers.get(name)
    if (known) return known
    const dot = name.lastIndexOf('.')
    const logger = Object.create(
      dot > 0 ? this.get(name.slice(0, dot)) : this.root,
    ) as InternalLogger
    logger[FOLLOWS_DEFAULT] = true
    bind(logger, { name })
    this.loggers.set(name, logger)
    this.applyLevel(name, logger)
    return logger
  }

  moveTo(root: InternalLogger): void {
    this.root = root
    for (const [name, logger] of this.loggers) {
      if (name.lastIndexOf('.') <= 0) Object.setPrototypeOf(logger, root)
    }
    this.applyLevels()
  }

  applyLevels(): void {
    for (const [name, logger] of this.loggers) this.applyLevel(name, logger)
  }

  private applyLevel(name: string, logger: InternalLogger): void {
    const own = Object.hasOwn(logger, LEVEL_VALUE) ? logger.level : undefined
    const configured = this.root[CORE].namedLevels.get(name)
    const level = configured ?? (own === this.configured.get(logger) ? undefined : own)
    if (configured) this.configured.set(logger, configured)
    else this.configured.delete(logger)
    // Setting a level again also gives the logger the new parent's custom levels and breadcrumbs.
    if (level) logger.level = level
    else inheritLevel(logger)
  }
}

// A worker thread with no logger of its own still logs its crash, and must mask what its parent would.

const KEY = 'lastword:defaults'

/** Leaves the logger's name and masking to the workers that this thread starts from here on. */
export function handDown(logger: InternalLogger): void {
  const { censor, ...redact } = logger[POLICY].masker.options
  setEnvironmentData(KEY, {
    name: logger[CORE].output.settings.name,
    // A function cannot be copied to another thread.
    redact: { ...redact, censor: typeof censor === 'string' ? censor : undefined },
  })
}

export const inheritedOptions = (): LoggerOptions<string> =>
  (getEnvironmentData(KEY) ?? {}) as LoggerOptions<string>
