import { LEVELS } from '../../output/levels'
import { stripColors } from '../text'

/** What winston, syslog and the cloud providers call each of pino's levels. */
const ALIASES = {
  trace: ['silly'],
  debug: ['verbose', 'http'],
  info: ['notice', 'information', 'informational'],
  warn: ['warning'],
  error: ['err', 'severe'],
  fatal: ['critical', 'crit', 'alert', 'emerg', 'emergency', 'panic'],
}

const LEVEL_BY_NAME = new Map<string, number>(
  Object.entries(LEVELS).flatMap(([name, value]) =>
    [name, ...ALIASES[name as keyof typeof LEVELS]].map((word) => [word, value] as const),
  ),
)

/** Returns a level's number, given a number or a name in any case or colour. */
export function parseLevel(level: unknown): number | undefined {
  if (typeof level === 'number') return level
  if (typeof level !== 'string') return undefined
  const known = LEVEL_BY_NAME.get(level)
  if (known !== undefined) return known
  const word = stripColors(level).trim().toLowerCase()
  return /^\d+(?:\.\d+)?$/.test(word) ? Number(word) : LEVEL_BY_NAME.get(word)
}

/** Returns a level's name. A custom level gets that of the standard level below it. */
export function levelName(level: number): string {
  return Object.entries(LEVELS).findLast(([, value]) => value <= level)?.[0] ?? 'trace'
}
