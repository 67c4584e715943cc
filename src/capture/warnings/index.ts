import { envVariable, warnOnce } from '../../logger/environment'
import { loggerOrDefault, logReport } from '../../logger/report'
import * as is from '../../options/check'
import { nextTick } from '../../output/clock'
import { type Level, levelRule } from '../../output/levels'
import { unreadableMarker } from '../../record/read'
import { type CaptureFn, type CaptureOptions, checkLevel, defineCapture } from '../capture'
import { FILTER_RULES, matches, parseFilters, type Warning, type WarningFilter } from './filters'
import { intercept } from './intercept'
import { warningFlags } from './node-flags'

export interface WarningOptions extends CaptureOptions {
  /** The first that matches wins. Those of LOG_WARNINGS come before these. */
  filters?: readonly WarningFilter[]
  /** Default `warn`. */
  level?: Level
  /** Makes the record's message. The default is the warning's own. */
  format?: (warning: Warning) => string
}

const NAME = 'captureWarnings'
/** How many distinct warnings `once` remembers. */
const REMEMBERED = 1000
const REMEMBERED_LENGTH = 500

/** Turns each process warning into one record named `node.warnings`, in place of Node's print. */
export const captureWarnings: CaptureFn<WarningOptions> = defineCapture<WarningOptions>({
  name: NAME,
  rules: { filters: is.listOf(is.object), level: levelRule, format: is.func },
  check({ filters = [], level, logger }) {
    for (const [index, filter] of filters.entries())
      is.checkOptions(NAME, filter, FILTER_RULES, `filters[${index}].`)
    checkLevel(NAME, level, logger)
  },
  install([options]) {
    const { silenced, disabled } = warningFlags()
    const filters = [...filtersFromEnvironment(options), ...(options.filters ?? [])]
    const seen = new Set<string>()

    return intercept((warning) => {
      if (disabled.includes(warning.name) || disabled.includes(warning.code ?? '')) return
      const action = filters.find((filter) => matches(filter, warning))?.action
      if (action === 'error') return raise(warning)
      if (silenced || action === 'ignore' || (action === 'once' && !isNew(warning, seen))) return
      log(warning, options)
    }, 'last')
  },
})

function log(warning: Warning, { logger, level = 'warn', format }: WarningOptions): void {
  let message: string | undefined
  try {
    message = format?.(warning)
  } catch (failure) {
    message = `${warning.message} ${unreadableMarker(failure)}`
  }
  const named = loggerOrDefault(logger).child({ name: 'node.warnings' })
  logReport(named, { level, origin: 'warning', message, error: warning })
}

/** On a tick of its own, so that the other listeners still get the warning. */
function raise(warning: Warning): void {
  nextTick(() => {
    throw warning
  })
}

function isNew({ name, code, message }: Warning, seen: Set<string>): boolean {
  const key = JSON.stringify([name, code, String(message).slice(0, REMEMBERED_LENGTH)])
  if (seen.has(key)) return false
  if (seen.size >= REMEMBERED) seen.clear()
  seen.add(key)
  return true
}

function filtersFromEnvironment({ logger }: WarningOptions): WarningFilter[] {
  return parseFilters(envVariable('LOG_WARNINGS') ?? '', (entry) => {
    const takes = 'filters such as error:DEP0005 or ignore:ExperimentalWarning'
    warnOnce(
      loggerOrDefault(logger),
      `LOG_WARNINGS takes ${takes}, not ${JSON.stringify(entry)}. Skipping it.`,
    )
  })
}
