// Turns a pino instance into a lastword logger. It replaces the log methods (log.ts), the line builder
// (line.ts) and child() (child.ts). pino keeps the levels, serializers, formatters and mixin.
import { hostname } from 'node:os'
import type pino from 'pino'
import { LEVELS } from '../output/levels'
import { WANTS_METADATA } from '../output/node-stream'
import { Output } from '../output/output'
import { DEFAULT_TIMEOUT_MS, type LoggerSettings, type Sink } from '../output/sink'
import type { Policy } from '../record/policy'
import { mergeFields, unreadableMarker } from '../record/read'
import type { Fields } from '../record/types'
import { withReadCache } from '../runtime/read-cache'
import { Bindings } from './bindings'
import { Breadcrumbs } from './breadcrumbs'
import { addBindings, createChildMethod, noChildHook } from './child'
import { applyNamedLevels } from './default'
import {
  AS_JSON,
  BINDINGS,
  CHINDINGS,
  CORE,
  type Core,
  type InternalLogger,
  LEVEL_PREFIXES,
  levelOfTransports,
  POLICY,
  SET_LEVEL,
  STREAM,
  TIME,
} from './internals'
import { installMethods, isLevelEnabled, setLevel } from './levels'
import { asJson, noticeLine } from './line'
import type { LoggerOptions } from './options'
import { readSerializers } from './serializers'

type PinoOptions = pino.LoggerOptions<string>

/** What createLogger() and `lastword/pino` each derive from their options in their own way. */
export interface Parts extends Pick<Core, 'namedLevels' | 'pinoRules' | 'lineEnd'> {
  sinks: Sink[]
  policy: Policy
}

/** The options that pino must be given in this form, for extendPino() to work on its instance. */
export function requiredPinoOptions(
  options: Omit<PinoOptions, 'level' | 'redact' | 'transport'>,
): PinoOptions {
  const { mixin } = options
  return {
    base: null,
    serializers: readSerializers(options.serializers) as PinoOptions['serializers'],
    onChild: options.onChild || noChildHook,
    mixin: typeof mixin === 'function' ? (...args) => tryMixin(() => mixin(...args)) : mixin,
    mixinMergeStrategy: mergeStrategy(options),
  }
}

/** pino's own strategy writes into the object that mixin() returned. */
const mergeStrategy = (options: Pick<PinoOptions, 'mixinMergeStrategy'>): Core['mergeMixin'] =>
  options.mixinMergeStrategy || ((fields, mixed) => mergeFields(mixed, fields))

function tryMixin(mixin: () => object | undefined): object {
  try {
    return mixin() ?? {}
  } catch (error) {
    return { mixin: unreadableMarker(error) }
  }
}

let lastTime = 0
let lastTimeField = ''

/** Gives pino's default timestamp, but turns each millisecond into text only once. */
export function epochTime(): string {
  const time = Date.now()
  if (time !== lastTime || lastTimeField === '') lastTimeField = `,"time":${(lastTime = time)}`
  return lastTimeField
}

/**
 * Makes the stream for pino, which instrumentation may wrap. The `pino.metadata` flag has pino set
 * `lastLevel`, `lastLogger` and `lastObj` before each write. The last two are cleared, to keep nothing alive.
 */
export function streamForPino(root: () => InternalLogger): pino.DestinationStream {
  const stream = {
    [WANTS_METADATA]: true,
    lastLevel: LEVELS.info as number,
    lastLogger: undefined as InternalLogger | undefined,
    lastObj: undefined,
    write(line: string): void {
      const loggerLevel = this.lastLogger ? levelOfTransports(this.lastLogger) : 0
      this.lastObj = this.lastLogger = undefined
      root()[CORE].output.write(line, this.lastLevel, loggerLevel)
    },
  }
  return stream
}

/** Gives `logger` its output and lastword's methods. Setting its level then installs the log methods. */
export function extendPino(
  logger: InternalLogger,
  options: LoggerOptions<string>,
  { sinks, policy, ...parts }: Parts,
): void {
  const { messageKey = 'msg', errorKey = 'err', timeoutMs = DEFAULT_TIMEOUT_MS } = options
  const settings: LoggerSettings = {
    name: options.name,
    levels: { ...logger.levels.values },
    messageKey,
    errorKey,
    timeoutMs,
    queueBytes: policy.limits.queueBytes,
  }
  if (sinks.some((sink) => sink.wantsCalls))
    settings.lastCall = { line: '', logger, fields: {}, message: undefined, time: '' }
  const output = new Output(
    sinks,
    settings,
    {
      compose: (...notice) => noticeLine(logger, ...notice),
      levelChanged: () => installMethods(logger),
    },
    options.onError,
  )
  const levelKeys = [...new Set(Object.values(logger[LEVEL_PREFIXES]).flatMap(keysIn))]
  // createLogger() lets no field take the place of the only key that has the level.
  const labelKeys =
    parts.pinoRules || levelKeys.includes('level') ? levelKeys.filter((key) => key !== 'level') : []
  const reserved = Bindings.empty([
    ...levelKeys.filter((key) => !labelKeys.includes(key)),
    ...keysIn(`{${logger[TIME]().slice(1)}`),
    messageKey,
  ])
  const core: Core = {
    output,
    stream: logger[STREAM],
    base: reserved,
    messageKey,
    errorKey,
    labelKeys,
    exitOnFatal: options.exitOnFatal ?? true,
    caller: options.caller ?? false,
    logMethodHook: options.hooks?.logMethod as Core['logMethodHook'],
    streamWriteHook: options.hooks?.streamWrite,
    mergeMixin: mergeStrategy(options),
    breadcrumbs: options.breadcrumbs ? new Breadcrumbs(options.breadcrumbs) : undefined,
    onNamedLevelsChange: applyNamedLevels,
    ...parts,
  }
  replacePinoMethods(logger)
  logger[CORE] = core
  logger[POLICY] = policy
  logger[BINDINGS] = () => reserved
  addBaseBindings(logger, options)
  core.base = logger[BINDINGS]().asBase()
  logger[BINDINGS] = () => core.base
}

/** V8 keeps an object as large as a logger in a slow hash table, until for-in meets it as a prototype. */
export function makeFast(logger: InternalLogger): void {
  for (const _key in Object.create(logger)) break
}

/** The keys in the start of a line, such as `{"level":30`. pino also takes a start that is no JSON. */
function keysIn(start: string): string[] {
  try {
    return Object.keys(JSON.parse(`${start}}`) as Fields)
  } catch {
    return []
  }
}

function addBaseBindings(logger: InternalLogger, options: LoggerOptions<string>): void {
  const { name, formatters } = options
  // As in pino, `base: undefined` leaves the default fields out.
  const base = 'base' in options ? options.base : { pid: process.pid, hostname: hostname() }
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
