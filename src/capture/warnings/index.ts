import { envVariable, warnOnce } from '../../logger/environment'
import { loggerOrDefault, logReport } from '../../logger/report'
import * as is from '../../options/check'
import { nextTick } from '../../output/clock'
import { type Level, levelRule } from '../../output/levels'
import { unreadableMarker } from '../../record/read'
import { patch } from '../../runtime/patch'
import { type CaptureFn, type CaptureOptions, checkLevel, defineCapture } from '../capture'
import {
  FILTER_RULES,
  matchesFilter,
  parseFilters,
  type Warning,
  type WarningFilter,
} from './filters'
import { interceptWarnings, warningFlags } from './intercept'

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
const MAX_REMEMBERED = 1000
const MAX_KEY_LENGTH = 500

/**
 * Turns each process warning into one record named `node.warnings`, in place of Node's print.
 *
 * @example
 * captureWarnings({ filters: [{ action: 'once', name: 'ExperimentalWarning' }] })
 */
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

    return interceptWarnings((warning) => {
      if (disabled.includes(warning.name) || disabled.includes(warning.code ?? '')) return
      const action = filters.find((filter) => matchesFilter(filter, warning))?.action
      if (action === 'error') return throwUncaught(warning)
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

/** Throws on a tick of its own, so that the other listeners still get the warning. */
function throwUncaught(warning: Warning): void {
  nextTick(() => {
    throw warning
  })
}

function isNew({ name, code, message }: Warning, seen: Set<string>): boolean {
  const key = JSON.stringify([name, code, String(message).slice(0, MAX_KEY_LENGTH)])
  if (seen.has(key)) return false
  if (seen.size >= MAX_REMEMBERED) seen.clear()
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

/**
 * Runs `fn` and collects the process's warnings meanwhile, which are then neither printed nor logged.
 *
 * @example
 * const { warnings } = await catchWarnings(() => process.emitWarning('careful'))
 */
export async function catchWarnings<Result>(
  fn: () => Result,
): Promise<{ result: Awaited<Result>; warnings: Warning[] }> {
  is.checkValue('catchWarnings', 'fn', fn, is.func)
  await warningsDelivered()
  const warnings: Warning[] = []
  const stop = interceptWarnings((warning) => warnings.push(warning), 'first')
  const undo = emitOnRealTicks()
  try {
    return { result: await fn(), warnings }
  } finally {
    undo()
    await warningsDelivered()
    stop()
  }
}

/** Node emits a warning on the tick after the call that caused it. */
const warningsDelivered = (): Promise<void> => new Promise((resolve) => nextTick(resolve))

/** Node emits through `process.nextTick`, so under fake timers the warning would never arrive. */
function emitOnRealTicks(): () => void {
  if (!('clock' in Reflect.get(process, 'nextTick'))) return () => {}
  return patch(process, 'emitWarning', (emitWarning) => (...args) => {
    const undo = patch(process, 'nextTick', () => nextTick as () => void)
    try {
      return emitWarning.apply(process, args)
    } finally {
      undo()
    }
  })
}
