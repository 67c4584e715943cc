import { levelName, type LevelValues } from '../output/levels'

/** Levels by logger name. */
export type NamedLevels = Map<string, string>

export interface LevelSpec {
  level: string | undefined
  named: NamedLevels
  /** The parts that name no level. */
  unknown: string[]
}

/** Reads `info` or `info,db=debug,db.pool=warn`. */
export function parseLevelSpec(spec: unknown, values: LevelValues): LevelSpec {
  const parsed: LevelSpec = { level: undefined, named: new Map(), unknown: [] }
  for (const part of String(spec).split(',')) {
    if (part.trim() === '' && String(spec).includes(',')) continue
    const equals = part.indexOf('=')
    const name = part.slice(0, Math.max(equals, 0)).trim()
    const level = levelName(spec === Infinity ? spec : part.slice(equals + 1), values)
    if (level === undefined || (equals !== -1 && name === '')) parsed.unknown.push(part.trim())
    else if (equals === -1) parsed.level = level
    else parsed.named.set(name, level)
  }
  return parsed
}

/** The level of `db.pool`, or else that of `db`. */
export function levelOfName(named: NamedLevels, name: unknown): string | undefined {
  if (named.size === 0 || typeof name !== 'string') return undefined
  for (let end = name.length; end > 0; end = name.lastIndexOf('.', end - 1)) {
    const level = named.get(name.slice(0, end))
    if (level !== undefined) return level
  }
  return undefined
}
