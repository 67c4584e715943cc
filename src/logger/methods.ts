import { end, type Ending, isExitCode } from '../lifecycle/end'
import { LEVELS } from '../output/levels'
import { endWithin } from '../output/pending'
import { peek } from '../record/read'
import { isError } from '../traceback/is-error'
import { dispatch, remember, write } from './dispatch'
import {
  CORE,
  type Instance,
  isInstance,
  isRoot,
  LEVEL_VALUE,
  type Method,
  parentOf,
} from './internals'

const noop: Method = () => {}

/** Puts our log methods in place of those that pino makes whenever a level is set. */
export function installMethods(logger: Instance): void {
  for (const [name, level] of Object.entries(logger.levels.values))
    logger[name] = methodAt(logger, level, false)
  logger.exception = methodAt(logger, LEVELS.error, true)
  logger.critical = methodAt(logger, LEVELS.fatal, false)
  logger.fatal = fatalMethod(logger)
}

/** A transport's own level can ask for more than the root's. A child's level, or silence, has the last say. */
export function lowestLevel(logger: Instance): number {
  if (!Object.hasOwn(logger, LEVEL_VALUE)) return lowestLevel(parentOf(logger))
  const own = logger[LEVEL_VALUE]
  return isRoot(logger) && own !== Infinity ? Math.min(own, logger[CORE].output.floor) : own
}

function methodAt(owner: Instance, level: number, isException: boolean): Method {
  const deliver = level >= lowestLevel(owner) ? write : owner[CORE].breadcrumbs && remember
  if (!deliver || owner[LEVEL_VALUE] === Infinity) return noop
  const route = { level, deliver, isException, method: log }
  function log(this: unknown, ...args: unknown[]): void {
    // A method that was passed as a callback has lost its logger.
    dispatch(isInstance(this) ? this : owner, route, args)
  }
  return log
}

function fatalMethod(owner: Instance): Method {
  const route = { level: LEVELS.fatal, deliver: write, isException: false, method: fatal }
  function fatal(this: unknown, ...args: unknown[]): void {
    const logger = isInstance(this) ? this : owner
    const { exitOnFatal, output } = logger[CORE]
    if (exitOnFatal) endWithin(output.settings.timeoutMs)
    if (lowestLevel(logger) <= LEVELS.fatal) dispatch(logger, route, [...args])
    if (!exitOnFatal) return output.flushSync()
    // An error's own exitCode is that of a child process that failed, not a choice of ours.
    const code = args
      .map((value) => (isError(value) ? undefined : peek(value, 'exitCode')))
      .find(isExitCode)
    end(code ?? 1, endingOf(logger))
  }
  return fatal
}

export function endingOf(logger: Instance): Ending {
  return {
    timeoutMs: logger[CORE].output.settings.timeoutMs,
    onHookFailure(message, ...thrown) {
      const isException = thrown.length > 0
      if (lowestLevel(logger) > LEVELS.error) return
      dispatch(logger, { level: LEVELS.error, deliver: write, isException }, [...thrown, message])
    },
  }
}
