// pino() of `lastword/pino`. pino itself checks the options and makes the instance, so it refuses
// what pino refuses, in pino's words. extendPino() then does what it does for createLogger().
import type realPino from 'pino'
import { makeDefaultIfFirst } from '../logger/default'
import { epochTime, extendPino, makeFast, requiredPinoOptions } from '../logger/extend'
import {
  checkPinoSymbols,
  installedPino,
  type InternalLogger,
  type PinoRules,
  STREAM,
  TIME,
} from '../logger/internals'
import type { LoggerOptions } from '../logger/options'
import { LEVELS } from '../output/levels'
import type { Sink } from '../output/sink'
import { descriptorSink, toSink } from '../output/to-sink'
import type { Transport } from '../output/transport'
import { policyFor } from '../record/policy'
import { tryGet } from '../record/read'
import { destination } from './destination'
import { followPinoRules } from './methods'
import { OutputStream } from './output-stream'
import { redactOptions } from './redact'
import { sinkForStream } from './stream-sink'

type Options = realPino.LoggerOptions<string>
type Stream = realPino.DestinationStream

/** Makes a logger with pino's options and rules, and lastword's records and endings. */
export function pino(first: Options | Stream | string = {}, second?: Stream | string): unknown {
  checkPinoSymbols()
  const [options, stream] = sortArguments(first, second)
  const ownStream = new OutputStream(() => logger)
  const ownSinks = stream ? undefined : sinksFor(options, ownStream)
  const forPino = { ...options, ...requiredPinoOptions(options) }
  if (ownSinks) forPino.transport = undefined
  const logger: InternalLogger = installedPino(
    forPino,
    ownSinks ? ownStream : stream,
  ) as unknown as InternalLogger
  if (logger[TIME] === installedPino.stdTimeFunctions.epochTime) logger[TIME] = epochTime
  const pinoFlush = logger.flush
  extendPino(logger, sharedOptions(options), {
    sinks: ownSinks ?? [sinkForStream(logger[STREAM] as Transport)],
    policy: policyFor('pino', { redact: redactOptions(options.redact) }),
    namedLevels: new Map(),
    pinoRules: pinoRules(options),
    lineEnd: options.crlf ? '\r\n' : '\n',
  })
  followPinoRules(logger, pinoFlush)
  makeFast(logger)
  // The captures and the loggers of getLogger() count on the standard levels.
  if (Object.keys(LEVELS).every((name) => name in logger.levels.values)) makeDefaultIfFirst(logger)
  return logger
}

/** Tells options, a stream and a path apart as pino does. There is no stream under `transport`. */
function sortArguments(
  first: Options | Stream | string,
  second: Stream | string | undefined,
): [Options, Stream | undefined] {
  if (typeof first === 'string') return [{}, destination(first)]
  const options = { ...first } as Options
  if (typeof second === 'string') {
    if (options.transport)
      throw new Error('only one of option.transport or stream can be specified')
    return [options, destination(second)]
  }
  if (tryGet(first, 'writable') || tryGet(first, '_writableState')) return [{}, first as Stream]
  return [options, options.transport ? undefined : second]
}

/** The sinks of a logger that was given no stream. Undefined leaves `transport` to pino. */
function sinksFor(options: Options, stream: OutputStream): Sink[] | undefined {
  if (!options.transport) return [descriptorSink('stdout', 1)]
  const { pinoTransports } =
    require('../../transports/worker/pino-option') as typeof import('../../transports/worker/pino-option')
  try {
    return pinoTransports(options.transport, options, (message) => stream.relay(message)).map(
      toSink,
    )
  } catch {
    // These checks are stricter than pino's. pino either refuses the option too, or runs it itself.
    return undefined
  }
}

/** The options that createLogger() has too. Any other, such as `caller`, means nothing to pino. */
function sharedOptions(options: Options): LoggerOptions<string> {
  const { messageKey, errorKey, hooks, mixinMergeStrategy, name, base } = options
  const shared = { messageKey, errorKey, hooks, mixinMergeStrategy, exitOnFatal: false }
  // In pino, this leaves out the name too.
  if (base === null) return { ...shared, base }
  const format = options.formatters?.bindings
  const formatters = format && { bindings: (bindings: object) => format(bindings) ?? {} }
  return { ...shared, name, formatters, ...('base' in options && { base }) }
}

function pinoRules({ levelComparison, nestedKey }: Options): PinoRules {
  const byOrder: PinoRules['compareLevels'] =
    levelComparison === 'DESC' ? (level, own) => level <= own : (level, own) => level >= own
  return {
    compareLevels: typeof levelComparison === 'function' ? levelComparison : byOrder,
    nestedKey: nestedKey ? String(nestedKey) : undefined,
  }
}
