// createLogger(): checks the options, reads the environment, makes a pino instance and extends it.
import pino from 'pino'
import { LEVELS } from '../output/levels'
import { toSink } from '../output/to-sink'
import type { Transport } from '../output/transport'
import { policyFor } from '../record/policy'
import { mergeFields } from '../record/read'
import {
  levelFromEnvironment,
  outputFromEnvironment,
  type OutputSettings,
  warnOnce,
} from './environment'
import { epochTime, extendPino, makeFast, requiredPinoOptions, streamForPino } from './extend'
import { checkPinoSymbols, type InternalLogger } from './internals'
import { checkedLevelSpec, levelOfName } from './level-spec'
import { checkLoggerOptions, type LoggerOptions } from './options'

export type ChooseTransports = (
  options: LoggerOptions<string>,
  readEnvironment: () => OutputSettings,
) => Transport[]

export function buildLogger(
  options: LoggerOptions<string>,
  chooseTransports: ChooseTransports,
): InternalLogger {
  checkPinoSymbols()
  checkLoggerOptions(options)
  const warnings: string[] = []
  const warn = (message: string): void => void warnings.push(message)
  const levels = { ...LEVELS, ...options.customLevels }
  const policy = policyFor('createLogger', { ...options, redact: options.redact ?? undefined })
  const spec =
    options.level === undefined
      ? levelFromEnvironment(levels, warn)
      : checkedLevelSpec('createLogger', options.level, levels)
  const transports = chooseTransports(options, () => outputFromEnvironment(warn))

  const stream = streamForPino(() => logger)
  const logger = pino(pinoOptions(options), stream) as unknown as InternalLogger
  extendPino(logger, options, {
    sinks: transports.map(toSink),
    policy,
    namedLevels: spec.named,
    pinoRules: undefined,
    lineEnd: '\n',
  })
  logger.level =
    options.enabled === false
      ? 'silent'
      : (levelOfName(spec.named, options.name) ?? spec.level ?? 'info')

  for (const message of warnings) warnOnce(logger, message)
  makeFast(logger)
  return logger
}

function pinoOptions(options: LoggerOptions<string>): pino.LoggerOptions<string> {
  const { errorKey = 'err', messageKey = 'msg', formatters = {}, timestamp = true } = options
  return {
    customLevels: options.customLevels,
    errorKey,
    messageKey,
    msgPrefix: options.msgPrefix,
    timestamp: timestamp === true ? epochTime : timestamp,
    formatters: mergeFields(formatters.level ? { level: formatters.level } : {}, {
      log: formatters.log,
    }),
    hooks: { streamWrite: options.hooks?.streamWrite },
    ...requiredPinoOptions(options),
  }
}
