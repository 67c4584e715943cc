import { type AnyFunction, isExitCode } from '../lifecycle/cause'
import { ending } from '../lifecycle/ending'
import { LEVELS } from '../output/levels'
import { tryHas, tryGet } from '../record/read'
import { callerPlace } from '../record/site'
import { callerOf } from '../traceback/extract'
import { isError } from '../traceback/is-error'
import { causeFrom, LoggedEnding } from './fatal'
import { withOwnFields } from './child'
import { dispatch, remember, type Route, write } from './log'
import {
  BINDINGS,
  CORE,
  type InternalLogger,
  isLastwordLogger,
  LEVEL_VALUE,
  lowestLevel,
  type Method,
} from './internals'

const noop: Method = () => {}

/** Puts our log methods in place of those that pino makes whenever a level is set. */
export function installMethods(logger: InternalLogger): void {
  for (const [name, level] of Object.entries(logger.levels.values))
    logger[name] = methodAt(logger, level, false)
  logger.exception = methodAt(logger, LEVELS.error, true)
  logger.critical = methodAt(logger, LEVELS.fatal, false)
  logger.fatal = fatalMethod(logger)
}

function methodAt(owner: InternalLogger, level: number, isException: boolean): Method {
  const deliver = level >= lowestLevel(owner) ? write : owner[CORE].breadcrumbs && remember
  if (!deliver || owner[LEVEL_VALUE] === Infinity) return noop
  const route = { level, deliver, isException, method: log, place: callerPlace(log) }
  function log(this: unknown, ...args: unknown[]): void {
    // A method that was passed as a callback has lost its logger.
    dispatch(isLastwordLogger(this) ? this : owner, route, args)
  }
  return log
}

function fatalMethod(owner: InternalLogger): Method {
  function fatal(this: unknown, ...args: unknown[]): void {
    const logger = isLastwordLogger(this) ? this : owner
    const { exitOnFatal, output } = logger[CORE]
    const record = fatalRecord(logger, fatal, args)
    const cause = causeFrom(logger, record)
    if (exitOnFatal) return ending.exit(cause, exitCodeIn(args) ?? 1)
    record.offer()
    // With pino, fatal() is followed by process.exit(1).
    ending.possibleCause.set({ ...cause, skipsHooks: true }, (code) => code === 1)
    output.flushSync()
  }
  return fatal
}

/** The record of a call to `method`, at level 60. */
export function fatalRecord(
  logger: InternalLogger,
  method: AnyFunction,
  args: unknown[],
): LoggedEnding {
  const place = callerPlace(method)
  // With no error to say where the process was ended, the record says so itself.
  const deliver: Route['deliver'] = (target, call, level) => {
    const fields = call.fields ?? {}
    const isPlaced =
      tryHas(fields, target[CORE].errorKey) ||
      tryHas(fields, 'caller') ||
      target[BINDINGS]().keys.includes('caller')
    write(isPlaced ? target : withOwnFields(target, { caller: callerOf(method) }), call, level)
  }
  const route = { level: LEVELS.fatal, deliver, isException: false, method, place }
  return new LoggedEnding(logger, LEVELS.fatal, () => dispatch(logger, route, [...args]))
}

/** An error's own exitCode is that of a child process that failed, not a choice of ours. */
const exitCodeIn = (args: unknown[]): number | undefined =>
  args.map((value) => (isError(value) ? undefined : tryGet(value, 'exitCode'))).find(isExitCode)
