import { type Level, LEVELS, levelValue } from '../output/levels'
import { type LoggedPlace, NO_LOGGED_PLACE } from '../record/site'
import type { Fields, Origin } from '../record/types'
import type { ExceptionData } from '../traceback/types'
import { withOwnFields } from './child'
import { defaultLogger } from './default'
import { LoggedEnding } from './fatal'
import { releaseAllReports } from './held-reports'
import { CORE, type InternalLogger, isEnabled, SERIALIZERS, standardLevel } from './internals'
import { addBreadcrumb, type CallOptions, logCall, writeRecord } from './log'
import { errorAsFields } from './serializers'
import type { AnyLogger } from './types'

/** A record that lastword makes itself, of something that a capture or an integration has caught. */
export interface Report {
  level: Level
  origin: Origin
  /** The default is the error's message. */
  message?: string
  /** Any thrown value. Leave the key out where there is none, since undefined can be thrown too. */
  error?: unknown
  /** Replaces `error` for an error that is plain data already. */
  exception?: ExceptionData
  /** These win over a user's fields of the same name, which get an underscore. */
  fields?: Fields
  /** Gives the `site` of an error whose stack has no frame of the application. */
  place?: LoggedPlace
}

/** The logger that an option names, or else the one that is the default at this moment. */
export const loggerOrDefault = (logger: AnyLogger | undefined): InternalLogger =>
  (logger as InternalLogger | undefined) ?? defaultLogger()

/** Whether a record at `level` would be written. */
export function isReported(logger: InternalLogger, given: Level): boolean {
  const level = levelNumber(logger, given)
  return level !== Infinity && isEnabled(logger, level)
}

/** Writes the record, and says whether its level let it through. Never throws and never exits. */
export function logReport(logger: InternalLogger, details: Report): boolean {
  const level = levelNumber(logger, details.level)
  const enabled = level !== Infinity && isEnabled(logger, level)
  if (enabled || logger[CORE].breadcrumbs)
    logCallFor(logger, details, level, enabled ? writeRecord : addBreadcrumb)
  return enabled
}

/** Encodes the record of something that ends the process, or may. It is not written yet. */
export function endingReport(
  logger: InternalLogger,
  details: Report,
  loggedTo?: readonly string[],
): LoggedEnding {
  releaseAllReports()
  const given = levelNumber(logger, details.level)
  // The cause of an ending is logged even if its handler has the level `silent`.
  const level = given === Infinity ? standardLevel(logger, 'warn') : given
  return new LoggedEnding(
    logger,
    level,
    () => logCallFor(logger, details, level, writeRecord),
    loggedTo,
  )
}

function logCallFor(
  logger: InternalLogger,
  details: Report,
  level: number,
  write: CallOptions['write'],
): void {
  const { origin, message, fields, exception, place = NO_LOGGED_PLACE } = details
  const isException = 'error' in details
  const first = isException ? details.error : { [logger[CORE].errorKey]: exception }
  const options = { level, write, isException, place }
  const reporter = withOwnFields(logger, { origin, ...fields })
  // A crash keeps its stack under `serializers: { err: null }`, since Node would have printed it.
  if (logger[SERIALIZERS].err === errorAsFields)
    reporter[SERIALIZERS] = Object.assign(Object.create(logger[SERIALIZERS]) as object, {
      err: undefined,
    })
  logCall(reporter, options, [first, message])
}

/** A custom level can be missing from the logger that has since become the default. */
function levelNumber(logger: InternalLogger, level: Level): number {
  try {
    return levelValue('report', level, { ...LEVELS, ...logger.levels.values })
  } catch {
    return standardLevel(logger, 'error')
  }
}
