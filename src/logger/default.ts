import { checkValue, rule, text } from '../options/check'
import { handDown } from './inherited'
import { CORE, FOLLOWS_DEFAULT, type InternalLogger, isLastwordLogger } from './internals'
import { NamedLoggers } from './named'
import type { AnyLogger, Logger } from './types'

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
