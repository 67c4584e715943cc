import { badOption, rule } from '../options/check'

export const LEVELS = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60 } as const

export type LevelValues = Readonly<Record<string, number>>

/** A level's name or number. `string & {}` admits custom levels and keeps the suggestions. */
export type Level = keyof typeof LEVELS | 'silent' | (string & {}) | number

const ALIASES = new Map([
  ['warning', 'warn'],
  ['critical', 'fatal'],
])

/** Custom levels are known only to the logger, so a name is checked once there is one. */
export const levelRule = rule(
  'a level: trace, debug, info, warn, error, fatal, silent or a custom one',
  (value) => typeof value === 'string' || (typeof value === 'number' && value >= 0),
)

/** The name that pino knows a level by, whatever its case and spaces; undefined for no level. */
export function levelName(level: unknown, values: LevelValues = LEVELS): string | undefined {
  if (typeof level !== 'string' && typeof level !== 'number') return undefined
  const given = String(level).trim()
  const lower = given.toLowerCase()
  if (lower === 'silent' || level === Infinity) return 'silent'
  const names = Object.keys(values)
  return (
    names.find((name) => name === given) ??
    names.find((name) => name.toLowerCase() === lower || String(values[name]) === given) ??
    names.find((name) => name === ALIASES.get(lower))
  )
}

/** The error for an option that names no level. */
export function badLevel(
  owner: string,
  option: string,
  level: unknown,
  values: LevelValues,
): TypeError {
  return badOption(owner, option, `${Object.keys(values).join(', ')} or silent`, level)
}

/** The number of a level, or a TypeError that lists the levels there are. */
export function levelValue(owner: string, level: unknown, values: LevelValues = LEVELS): number {
  if (typeof level === 'number' && level >= 0) return level
  const name = levelName(level, values)
  if (name === undefined) throw badLevel(owner, 'level', level, values)
  return values[name] ?? Infinity
}
