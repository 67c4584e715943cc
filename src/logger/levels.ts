import { badLevel, type LevelValues } from '../output/levels'
import { CORE, type Instance, isRoot, LEVEL_VALUE } from './internals'
import { type LevelSpec, parseLevelSpec } from './level-spec'
import { installMethods, lowestLevel } from './methods'

type SetLevel = (this: Instance, level: unknown) => void

export function checkedLevelSpec(owner: string, level: unknown, values: LevelValues): LevelSpec {
  const spec = parseLevelSpec(level, values)
  if (spec.unknown.length > 0) throw badLevel(owner, 'level', level, values)
  return spec
}

/** pino's level setter, which also takes aliases and, on a root, levels by name. */
export function levelSetter(pinoSetLevel: SetLevel, namedLevelsChanged: () => void): SetLevel {
  return function setLevel(given) {
    const { level, named } = checkedLevelSpec('logger', given, this.levels.values)
    if (named.size > 0 && !isRoot(this)) throw badLevel('child', 'level', given, this.levels.values)
    // pino tells its listeners before it returns, and they may log.
    const restore = (): void => installMethods(this)
    const emitter = this as unknown as NodeJS.EventEmitter
    emitter.prependOnceListener('level-change', restore)
    pinoSetLevel.call(this, level ?? this.level)
    if (named.size === 0) return
    this[CORE].namedLevels = named
    namedLevelsChanged()
  }
}

/** Whether a call at this level reaches any transport. */
export function isLevelEnabled(this: Instance, level: string): boolean {
  return (this.levels.values[level] ?? -1) >= lowestLevel(this)
}

/** Makes `logger` follow its parent's level again. */
export function inheritLevel(logger: Instance): void {
  for (const name of Object.keys(logger))
    if (typeof logger[name] === 'function' && name !== 'onChild') delete logger[name]
  delete (logger as Partial<Instance>)[LEVEL_VALUE]
}
