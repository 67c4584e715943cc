import { badLevel, levelName, type LevelValues } from '../output/levels'

/** Levels by logger name. */
export type NamedLevels = Map<string, string>

export interface LevelSpec {
  level: string | undefined
  named: NamedLevels
  /** The parts that name no level. */
  unknown: string[]
}

/** Parses `info` or `info,db=debug,db.pool=warn`. */
export function parseLevelSpec(spec: unknown, values: LevelValues): LevelSpec {
  const parsed: LevelSpec = { level: undefined, named: new Map(), unknown: [] }
  const parts = String(spec).split(',')
  for (const part of parts) {
    if (part.trim() === '' && parts.length > 1) continue
    const equals = part.indexOf('=')
    const name = part.slice(0, Math.max(equals, 0)).trim()
    const level = levelName(spec === Infinity ? spec : part.slice(equals + 1), values)
    if (level === undefined || (equals !== -1 && name === '')) parsed.unknown.push(part.trim())
    else if (equals === -1) parsed.level = level
    else parsed.named.set(name, level)
  }
  return parsed
}

/** Parses a `level` option, and throws if a part of it names no level. */
export function checkedLevelSpec(owner: string, level: unknown, values: LevelValues): LevelSpec {
  const spec = parseLevelSpec(level, values)
  if (spec.unknown.length > 0) throw badLevel(owner, 'level', level, values)
  return spec
}

/** Finds the level for a logger's name: for `db.pool`, that of `db.pool`, or else that of `db`. */
export function levelOfName(named: NamedLevels, name: unknown): string | undefined {
  if (named.size === 0 || typeof name !== 'string') return undefined
  let longest = ''
  for (const prefix of named.keys()) {
    const matches = name.startsWith(prefix) && (name[prefix.length] ?? '.') === '.'
    if (matches && prefix.length > longest.length) longest = prefix
  }
  return named.get(longest)
}
