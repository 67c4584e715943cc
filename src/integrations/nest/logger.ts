// Turns a call of Nest's Logger into a record. Its arguments are the message, any further values,
// for an error the text of a stack, and last the context.
import { ending } from '../../lifecycle/ending'
import { withOwnFields } from '../../logger/child'
import { getLogger } from '../../logger/default'
import { causeFrom, LoggedEnding } from '../../logger/fatal'
import {
  CORE,
  type InternalLogger,
  isEnabled,
  type Method,
  POLICY,
  standardLevel,
} from '../../logger/internals'
import { addBreadcrumb, logCall, writeRecord } from '../../logger/log'
import { loggerOrDefault } from '../../logger/report'
import type { AnyLogger } from '../../logger/types'
import { LEVELS } from '../../output/levels'
import { tryGet, unreadableMarker } from '../../record/read'
import { callerPlace } from '../../record/site'
import { extractStack } from '../../traceback/extract'
import { isError } from '../../traceback/is-error'
import { splitStack } from '../../traceback/parse/stack-text'
import { noteLoggedByFilter } from './errors'

const NEST_LEVELS = {
  verbose: 'trace',
  debug: 'debug',
  log: 'info',
  warn: 'warn',
  error: 'error',
  fatal: 'fatal',
} as const

type NestLevel = keyof typeof NEST_LEVELS

type LoggerService = Record<NestLevel, Method> & { setLogLevels(levels: NestLevel[]): void }

/** Under this context, Nest logs the error for which it is about to call process.exit(1). */
const START_UP_FAILURE = 'ExceptionHandler'

/** The contexts of Nest's own handlers, such as RpcExceptionsHandler. Their stacks are this process's. */
const NEST_HANDLERS = /^(?:Rpc|Ws)?Exceptions?Handler$/

const FRAME_LINE = /\n[ \t]+at \S/

/** Enough calls to get from here through Nest's Logger to the application. */
const CALLER_DEPTH = 8

/** getLogger() keeps each name for good, and `Logger.log('user', id)` makes a context of each id. */
const MAX_KEPT_NAMES = 1000
const keptNames = new Set<string>()

/** Makes what Nest takes as a logger. Without `chosen`, it writes to the default logger. */
export function createLoggerService(chosen: AnyLogger | undefined): LoggerService {
  /** The levels of Nest's own option, as in `{ logger: ['warn'] }`. */
  let listed: number[] | undefined

  function methodFor(given: keyof typeof LEVELS): Method {
    return function method(message, ...values) {
      const last = values.at(-1)
      const context = typeof last === 'string' && !isStack(last) ? (values.pop() as string) : ''
      const name = context === START_UP_FAILURE ? 'fatal' : given
      // As in Nest, the levels above the highest in the list are allowed too.
      if (listed && !listed.includes(LEVELS[name]) && LEVELS[name] < Math.max(...listed)) return
      const logger = loggerFor(chosen, context)
      const level = standardLevel(logger, name)
      const enabled = isEnabled(logger, level)
      if (!enabled && name !== 'fatal' && !logger[CORE].breadcrumbs) return

      const args = [resolveMessage(message), ...values]
      if (enabled && LEVELS[name] >= LEVELS.warn) noteLoggedByFilter(args)
      let target = logger[CORE].caller || name === 'fatal' ? withCaller(logger) : logger
      if (replaceStackText(args) && !NEST_HANDLERS.test(context)) target = withoutSource(target)
      const options = { level, write: writeRecord, isException: false, place: callerPlace(method) }
      if (name === 'fatal') logFatal(target, level, () => logCall(target, options, args))
      else logCall(target, enabled ? options : { ...options, write: addBreadcrumb }, args)
    }
  }

  const methods = Object.entries(NEST_LEVELS).map(([name, level]) => [name, methodFor(level)])
  return {
    ...(Object.fromEntries(methods) as Record<NestLevel, Method>),
    setLogLevels(levels) {
      listed = levels.length > 0 ? levels.map((name) => LEVELS[NEST_LEVELS[name]] ?? 0) : [Infinity]
    },
  }
}

const isStack = (value: unknown): value is string =>
  typeof value === 'string' && FRAME_LINE.test(value)

function loggerFor(chosen: AnyLogger | undefined, name: string): InternalLogger {
  if (name === '') return loggerOrDefault(chosen)
  if (!chosen && keptNames.size < MAX_KEPT_NAMES) keptNames.add(name)
  return !chosen && keptNames.has(name)
    ? loggerOrDefault(getLogger(name))
    : loggerOrDefault(chosen).child({ name })
}

/** Nest takes a class for its name, and calls any other function to get the message. */
function resolveMessage(message: unknown): unknown {
  if (typeof message !== 'function') return message
  try {
    const isClass = Function.prototype.toString.call(message).startsWith('class ')
    return isClass ? message.name : (message as () => unknown)()
  } catch (error) {
    return unreadableMarker(error)
  }
}

/** Puts an error in the place of a stack's text, and says whether it did. */
function replaceStackText(args: unknown[]): boolean {
  const index = args.findIndex((value, position) => position > 0 && isStack(value))
  if (index < 0) return false
  const stack = args[index] as string
  // As in logger.error(err, err.stack).
  if (args.some((value) => isError(value) && tryGet(value, 'stack') === stack)) {
    args[index] = undefined
    return false
  }
  const { header } = splitStack(stack)
  const [, name = 'Error', message] = /^(?:([\w$.]+)(?: \[\w+\])?(?:: |$))?(.*)/s.exec(header)!
  args[index] = Object.defineProperties(new Error(message), {
    name: { value: name },
    stack: { value: stack },
  })
  return true
}

/** The text of a stack may have come from a client, so it must not choose which files are read. */
function withoutSource(logger: InternalLogger): InternalLogger {
  const child = Object.create(logger) as InternalLogger
  child[POLICY] = { ...logger[POLICY], ownFrames: logger[POLICY].foreignFrames }
  return child
}

/** The direct caller is always Nest's Logger, so this names the application's call of that. */
function withCaller(logger: InternalLogger): InternalLogger {
  const frame = extractStack({ limit: -CALLER_DEPTH }).findLast(({ inApp }) => inApp)
  if (!frame) return logger
  const caller = { file: frame.file, line: frame.line, function: frame.function }
  return withOwnFields(logger, { caller })
}

/** Logs and goes on. If an exit follows, this record explains it, and is written whatever the level. */
function logFatal(logger: InternalLogger, level: number, log: () => void): void {
  const record = new LoggedEnding(logger, level, log)
  record.writeIfEnabled()
  ending.possibleCause.set({ ...causeFrom(logger, record), skipsHooks: true }, (code) => code === 1)
}
