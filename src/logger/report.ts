import { type Level, LEVELS, levelValue } from '../output/levels'
import { type LoggedPlace, NO_LOGGED_PLACE } from '../record/site'
import type { Fields, Origin } from '../record/types'
import type { ExceptionData } from '../traceback/types'
import { withOwnFields } from './child'
import { defaultLogger } from './default'
import { dispatch, remember, type Route, write } from './log'
import { LoggedEnding } from './fatal'
import { CORE, type InternalLogger, lowestLevel } from './internals'
import type { AnyLogger } from './types'

/** A record that lastword makes itself, of something that it has caught. */
export interface Report {
  level: Level
  origin: Origin
  /** By default, that of the error. */
  message?: string
  /** Any thrown value. Leave the key out where there is none, since undefined can be thrown too. */
  error?: unknown
  /** In place of `error`, for one that is plain data already. */
  exception?: ExceptionData
  /** These win over a user's fields of the same name, which get an underscore. */
  fields?: Fields
  /** The site of an error that has no other. By default there is none. */
  place?: LoggedPlace
}

/** The logger that an option names, or else the one that is the default at this moment. */
export const loggerOrDefault = (logger: AnyLogger | undefined): InternalLogger =>
  (logger as InternalLogger | undefined) ?? defaultLogger()

/** Writes the record, and says whether its level let it through. Never throws and never exits. */
export function logReport(logger: InternalLogger, details: Report): boolean {
  const level = numberOf(logger, details.level)
  const enabled = level >= lowestLevel(logger) && level !== Infinity
  if (enabled || logger[CORE].breadcrumbs) send(logger, details, level, enabled ? write : remember)
  return enabled
}

/** Makes the record of what ends the process, or may. It is not written yet. */
export function endingReport(
  logger: InternalLogger,
  details: Report,
  loggedTo?: readonly string[],
): LoggedEnding {
  const given = numberOf(logger, details.level)
  // What ends the process is said even if its handler is silent.
  const level = given === Infinity ? LEVELS.warn : given
  return new LoggedEnding(logger, level, () => send(logger, details, level, write), loggedTo)
}

function send(
  logger: InternalLogger,
  details: Report,
  level: number,
  deliver: Route['deliver'],
): void {
  const { origin, message, fields, exception, place = NO_LOGGED_PLACE } = details
  const isException = 'error' in details
  const first = isException ? details.error : { [logger[CORE].errorKey]: exception }
  const route = { level, deliver, isException, place }
  dispatch(withOwnFields(logger, { origin, ...fields }), route, [first, message])
}

/** A custom level can be missing from the logger that has since become the default. */
function numberOf(logger: InternalLogger, level: Level): number {
  try {
    return levelValue('report', level, logger.levels.values)
  } catch {
    return levelValue('report', 'error')
  }
}
