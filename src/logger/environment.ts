import { LEVELS, type LevelValues } from '../output/levels'
import { CORE, type InternalLogger } from './internals'
import { type LevelSpec, parseLevelSpec } from './level-spec'
import { noticeLine } from './line'

// A mistake in an environment variable must not stop a service: it gets a warning and the default.

const warned = new Set<string>()

/** Logs a warning once, however many loggers there are and whatever their level. */
export function warnOnce(logger: InternalLogger, message: string): void {
  if (warned.has(message)) return
  warned.add(message)
  logger[CORE].output.write(noticeLine(logger, LEVELS.warn, message, {}), LEVELS.warn, 0)
}

export type Warn = (message: string) => void

export interface OutputSettings {
  format: 'json' | 'pretty' | undefined
  file: string | undefined
}

export const envVariable = (name: string): string | undefined =>
  process.env[name]?.trim() || undefined

export function levelFromEnvironment(values: LevelValues, warn: Warn): LevelSpec {
  const spec = parseLevelSpec(envVariable('LOG_LEVEL') ?? 'info', values)
  if (spec.unknown.length > 0) {
    const given = spec.unknown.map((part) => JSON.stringify(part)).join(', ')
    warn(
      `LOG_LEVEL takes ${Object.keys(values).join(', ')} or silent, not ${given}. Using ${spec.level ?? 'info'}.`,
    )
  }
  return spec
}

export function outputFromEnvironment(warn: Warn): OutputSettings {
  const given = envVariable('LOG_FORMAT')
  const format = (['json', 'pretty'] as const).find((one) => one === given?.toLowerCase())
  if (given && !format)
    warn(`LOG_FORMAT takes json or pretty, not ${JSON.stringify(given)}. Using the default.`)
  return { format, file: envVariable('LOG_FILE') }
}
