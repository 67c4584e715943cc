// Makes a pino instance, then replaces its log methods (log.ts), its line builder (line.ts) and its
// child() (child.ts). pino keeps the levels, serializers, formatters, mixin and hooks.
import { hostname } from 'node:os'
import pino from 'pino'
import { LEVELS } from '../output/levels'
import { Output } from '../output/output'
import { DEFAULT_TIMEOUT_MS } from '../output/sink'
import { toSink } from '../output/to-sink'
import type { Transport } from '../output/transport'
import { policyFor } from '../record/policy'
import { mergeFields, unreadableMarker } from '../record/read'
import type { Fields } from '../record/types'
import { withReadCache } from '../runtime/read-cache'
import { Bindings } from './bindings'
import { Breadcrumbs } from './breadcrumbs'
import { addBindings, createChildMethod, noChildHook } from './child'
import { applyNamedLevels } from './default'
import {
  levelFromEnvironment,
  outputFromEnvironment,
  type OutputSettings,
  warnOnce,
} from './environment'
import {
  AS_JSON,
  BINDINGS,
  checkPinoSymbols,
  CHINDINGS,
  CORE,
  type Core,
  type InternalLogger,
  LEVEL_PREFIXES,
  LEVEL_VALUE,
  POLICY,
  SET_LEVEL,
  TIME,
} from './internals'
import { checkedLevelSpec, levelOfName } from './level-spec'
import { installMethods, isLevelEnabled, setLevel } from './levels'
import { asJson, noticeLine } from './line'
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
  const { messageKey = 'msg', errorKey = 'err', timeoutMs = DEFAULT_TIMEOUT_MS } = options
  const warnings: string[] = []
  const warn = (message: string): void => void warnings.push(message)
  const levels = { ...LEVELS, ...options.customLevels }
  const policy = policyFor('createLogger', options)
  const spec =
    options.level === undefined
      ? levelFromEnvironment(levels, warn)
      : checkedLevelSpec('createLogger', options.level, levels)
  const transports = chooseTransports(options, () => outputFromEnvironment(warn))

  const output = new Output(
    transports.map(toSink),
    {
      name: options.name,
      levels,
      messageKey,
      errorKey,
      timeoutMs,
      queueBytes: policy.limits.queueBytes,
    },
    {
      compose: (...notice) => noticeLine(logger, ...notice),
      levelChanged: () => installMethods(logger),
    },
    options.onError,
  )
  const stream = streamForPino(output)
  const logger = pino(pinoOptions(options), stream) as unknown as InternalLogger
  const reserved = Bindings.empty([...levelAndTimeKeys(logger), messageKey])
  const core: Core = {
    output,
    directStream: options.hooks?.streamWrite ? undefined : stream,
    base: reserved,
    messageKey,
    errorKey,
    exitOnFatal: options.exitOnFatal ?? true,
    caller: options.caller ?? false,
    logMethodHook: options.hooks?.logMethod as Core['logMethodHook'],
    breadcrumbs: options.breadcrumbs ? new Breadcrumbs(options.breadcrumbs) : undefined,
    namedLevels: spec.named,
    onNamedLevelsChange: applyNamedLevels,
  }
  replacePinoMethods(logger)
  logger[CORE] = core
  logger[POLICY] = policy
  logger[BINDINGS] = () => reserved
  addBaseBindings(logger, options)
  core.base = logger[BINDINGS]().asBase()
  logger[BINDINGS] = () => core.base
  logger.level =
    options.enabled === false
      ? 'silent'
      : (levelOfName(spec.named, options.name) ?? spec.level ?? 'info')

  for (const message of warnings) warnOnce(logger, message)
  // V8 keeps an object with this many properties as a slow hash table until it is used as a prototype.
  for (const _key in Object.create(logger)) break
  return logger
}

function pinoOptions(options: LoggerOptions<string>): pino.LoggerOptions<string> {
  const {
    customLevels,
    errorKey = 'err',
    messageKey = 'msg',
    formatters = {},
    mixin,
    msgPrefix,
    serializers,
    timestamp = true,
  } = options
  return {
    base: null,
    customLevels,
    errorKey,
    messageKey,
    msgPrefix,
    serializers,
    timestamp: timestamp === true ? epochTime : timestamp,
    formatters: mergeFields(formatters.level ? { level: formatters.level } : {}, {
      log: formatters.log,
    }),
    hooks: { streamWrite: options.hooks?.streamWrite },
    onChild: options.onChild ?? noChildHook,
    mixin: mixin && ((...args) => tryMixin(() => mixin(...args))),
    // pino's own strategy writes into the object that mixin() returned.
    mixinMergeStrategy:
      options.mixinMergeStrategy ?? ((fields, mixed) => mergeFields(mixed, fields)),
  }
}

let lastTime = 0
let lastTimeField = ''

/** Gives pino's default timestamp, but turns each millisecond into text only once. */
function epochTime(): string {
  const time = Date.now()
  if (time !== lastTime || lastTimeField === '') lastTimeField = `,"time":${(lastTime = time)}`
  return lastTimeField
}

function tryMixin(mixin: () => object | undefined): object {
  try {
    return mixin() ?? {}
  } catch (error) {
    return { mixin: unreadableMarker(error) }
  }
}

/**
 * Makes the stream that pino's write() ends in. The `pino.metadata` flag has pino set `lastLevel`,
 * `lastLogger` and `lastObj` before each write. The last two are cleared, to keep nothing alive.
 */
function streamForPino(output: Output): pino.DestinationStream {
  const stream = {
    [Symbol.for('pino.metadata')]: true,
    lastLevel: LEVELS.info as number,
    lastLogger: undefined as InternalLogger | undefined,
    lastObj: undefined,
    write(line: string): void {
      const loggerLevel = stream.lastLogger?.[LEVEL_VALUE] ?? 0
      stream.lastObj = stream.lastLogger = undefined
      output.write(line, stream.lastLevel, loggerLevel)
    },
  }
  return stream
}

/** The keys that the level formatter and the timestamp write: by default `level` and `time`. */
function levelAndTimeKeys(logger: InternalLogger): string[] {
  const heads = Object.values(logger[LEVEL_PREFIXES]).map((prefix) =>
    `${prefix}${logger[TIME]()}}`.replace(/^\{,/, '{'),
  )
  return [...new Set(heads.flatMap((head) => Object.keys(JSON.parse(head) as Fields)))]
}

function addBaseBindings(
  logger: InternalLogger,
  { base = { pid: process.pid, hostname: hostname() }, name, formatters }: LoggerOptions<string>,
): void {
  const given = mergeFields(base ?? {}, name === undefined ? {} : { name })
  const { pid, hostname: host, ...others } = mergeFields(formatters?.bindings?.(given) ?? given)
  addBindings(logger, { pid, hostname: host }, true)
  addBindings(logger, others)
}

function replacePinoMethods(logger: InternalLogger): void {
  Object.assign(logger, {
    [AS_JSON]: asJson,
    [SET_LEVEL]: setLevel,
    child: createChildMethod(logger.child),
    isLevelEnabled,
    setBindings(this: InternalLogger, fields: Fields): void {
      withReadCache(() => addBindings(this, fields))
    },
    async flush(this: InternalLogger, callback?: () => void): Promise<void> {
      await this[CORE].output.flush()
      callback?.()
    },
    flushSync(this: InternalLogger): void {
      this[CORE].output.flushSync()
    },
    close(this: InternalLogger): Promise<void> {
      return this[CORE].output.close()
    },
  })
  // pino's bindings() and pino-http read this, and pino's child() writes it.
  Object.defineProperty(logger, CHINDINGS, {
    get(this: InternalLogger): string {
      return this[BINDINGS]().json
    },
    set(): void {},
  })
}
