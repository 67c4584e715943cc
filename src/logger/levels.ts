import { badLevel, LEVELS } from '../output/levels'
import { createFatalMethod } from './fatal'
import { CORE, type InternalLogger, isRoot, LEVEL_VALUE, lowestLevel } from './internals'
import { checkedLevelSpec } from './level-spec'
import { createLogMethod } from './log'

/** Gives `logger` the log methods for its level. They replace pino's, which drop extra arguments. */
export function installMethods(logger: InternalLogger): void {
  for (const [name, level] of Object.entries(logger.levels.values))
    logger[name] = createLogMethod(logger, level, false)
  logger.exception = createLogMethod(logger, LEVELS.error, true)
  logger.critical = createLogMethod(logger, LEVELS.fatal, false)
  logger.fatal = createFatalMethod(logger)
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
  return (this.levels.values[level] ?? -1) >= lowestLevel(this)
}

/** Makes `logger` follow its parent's level again, by removing its own level and log methods. */
export function inheritLevel(logger: InternalLogger): void {
  for (const name of Object.keys(logger))
    if (typeof logger[name] === 'function' && name !== 'onChild') delete logger[name]
  delete (logger as Partial<InternalLogger>)[LEVEL_VALUE]
}
