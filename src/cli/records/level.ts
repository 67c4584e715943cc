import { LEVELS } from '../../output/levels'
import { withoutStyles } from '../text'

/** The words of pino, winston, syslog and the cloud providers, on pino's scale. */
const WORDS = {
  trace: ['silly'],
  debug: ['verbose', 'http'],
  info: ['notice', 'information', 'informational'],
  warn: ['warning'],
  error: ['err', 'severe'],
  fatal: ['critical', 'crit', 'alert', 'emerg', 'emergency', 'panic'],
}

const VALUES = new Map<string, number>(
  Object.entries(LEVELS).flatMap(([name, value]) =>
    [name, ...WORDS[name as keyof typeof LEVELS]].map((word) => [word, value] as const),
  ),
)

/** A level's number, from a number or from a word in any case or colour. */
export function parseLevel(level: unknown): number | undefined {
  if (typeof level === 'number') return level
  if (typeof level !== 'string') return undefined
  const known = VALUES.get(level)
  if (known !== undefined) return known
  const word = withoutStyles(level).trim().toLowerCase()
  return /^\d+(?:\.\d+)?$/.test(word) ? Number(word) : VALUES.get(word)
}

/** A custom level goes by the name of the standard one below it. */
export function levelWord(level: number): string {
  return Object.entries(LEVELS).findLast(([, value]) => value <= level)?.[0] ?? 'trace'
}
