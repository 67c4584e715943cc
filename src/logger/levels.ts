import { badLevel, type LevelValues } from '../output/levels'
import { CORE, type InternalLogger, isRoot, LEVEL_VALUE, lowestLevel } from './internals'
import { type LevelSpec, parseLevelSpec } from './level-spec'
import { installMethods } from './methods'

type SetLevel = (this: InternalLogger, level: unknown) => void

export function checkedLevelSpec(owner: string, level: unknown, values: LevelValues): LevelSpec {
  const spec = parseLevelSpec(level, values)
  if (spec.unknown.length > 0) throw badLevel(owner, 'level', level, values)
  return spec
}

/** In place of pino's level setter: it also takes aliases and, on a root, levels by name. */
export function levelSetter(namedLevelsChanged: () => void): SetLevel {
  return function setLevel(given) {
    const { values } = this.levels
    const previous = [this.level, this.levelVal]
    const { level = this.level, named } = checkedLevelSpec('logger', given, values)
    if (named.size > 0 && !isRoot(this)) throw badLevel('child', 'level', given, values)
    this[LEVEL_VALUE] = values[level] ?? Infinity
    installMethods(this)
    if (named.size > 0) {
      this[CORE].namedLevels = named
      namedLevelsChanged()
    }
    this.emit('level-change', level, this.levelVal, ...previous, this)
  }
}

/** Whether a call at this level reaches any transport. */
export function isLevelEnabled(this: InternalLogger, level: string): boolean {
  return (this.levels.values[level] ?? -1) >= lowestLevel(this)
}

/** Makes `logger` follow its parent's level again. */
export function inheritLevel(logger: InternalLogger): void {
  for (const name of Object.keys(logger))
    if (typeof logger[name] === 'function' && name !== 'onChild') delete logger[name]
  delete (logger as Partial<InternalLogger>)[LEVEL_VALUE]
}
