import { badLevel } from '../output/levels'
import { createFatalMethod } from './fatal'
import {
  CORE,
  type InternalLogger,
  isEnabled,
  isRoot,
  LEVEL_VALUE,
  standardLevel,
} from './internals'
import { checkedLevelSpec } from './level-spec'
import { createLogMethod } from './log'

/** Gives `logger` the log methods for its level. They replace pino's, which drop extra arguments. */
export function installMethods(logger: InternalLogger): void {
  logger.exception = createLogMethod(logger, standardLevel(logger, 'error'), true)
  logger.critical = createLogMethod(logger, standardLevel(logger, 'fatal'), false)
  // These come last, because `lastword/pino` allows a custom level such as `critical`.
  for (const [name, level] of Object.entries(logger.levels.values))
    logger[name] =
      name === 'fatal' ? createFatalMethod(logger) : createLogMethod(logger, level, false)
  // Libraries tell pino from winston and the console by its lack of log().
  if (logger[CORE].pinoRules) return
  // Nest calls `info` and `trace` by these names. A custom level of the same name wins.
  if (logger.levels.values.log === undefined) logger.log = logger.info
  if (logger.levels.values.verbose === undefined) logger.verbose = logger.trace
}

/** Replaces pino's level setter. It also takes aliases and, on a root logger, levels by name. */
export function setLevel(this: InternalLogger, given: unknown): void {
  const { values } = this.levels
  const previous = [this.level, this.levelVal]
  const { level = this.level, named } = checkedLevelSpec('logger', given, values)
  if (named.size > 0 && !isRoot(this)) throw badLevel('child', 'level', given, values)
  this[LEVEL_VALUE] = values[level] ?? Infinity
  installMethods(this)
  if (named.size > 0) {
    this[CORE].namedLevels = named
    this[CORE].onNamedLevelsChange()
  }
  this.emit('level-change', level, this.levelVal, ...previous, this)
}

/** Whether a call at this level reaches any transport. */
export function isLevelEnabled(this: InternalLogger, level: string): boolean {
  const value = this.levels.values[level]
  return value !== undefined && (value === Infinity || isEnabled(this, value))
}

/** Makes `logger` follow its parent's level again, by removing its own level and log methods. */
export function inheritLevel(logger: InternalLogger): void {
  for (const name of Object.keys(logger))
    if (typeof logger[name] === 'function' && name !== 'onChild') delete logger[name]
  delete (logger as Partial<InternalLogger>)[LEVEL_VALUE]
}
