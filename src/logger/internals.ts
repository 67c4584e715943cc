// What a logger holds: under pino's symbols, which only this file reads, and under lastword's own.
import pino from 'pino'
import { LEVELS } from '../output/levels'
import type { Output } from '../output/output'
import type { Serializers } from '../record/fields'
import type { Policy } from '../record/policy'
import type { Fields } from '../record/types'
import type { Bindings } from './bindings'
import type { Breadcrumbs } from './breadcrumbs'
import type { Context } from './context'
import type { NamedLevels } from './level-spec'

/** The pino that the symbols below belong to, for `lastword/pino`. */
export const installedPino: typeof pino = pino

const missingSymbols: string[] = []

/** Looks up a symbol that pino exports for integrations. Importing must not throw for a missing one. */
function pinoSymbol(name: keyof typeof pino.symbols): never {
  const symbol: unknown = pino.symbols?.[name]
  if (typeof symbol !== 'symbol') missingSymbols.push(name)
  // Only `never` can be assigned to a `unique symbol`, which a typed property key has to be.
  return symbol as never
}

// lastword replaces these three: the line builder, the level setter, and the JSON of the bindings.
export const AS_JSON: unique symbol = pinoSymbol('asJsonSym')
export const SET_LEVEL: unique symbol = pinoSymbol('setLevelSym')
export const CHINDINGS: unique symbol = pinoSymbol('chindingsSym')

// It uses the others as pino does.
export const WRITE: unique symbol = pinoSymbol('writeSym')
export const LEVEL_VALUE: unique symbol = pinoSymbol('levelValSym')
export const LEVEL_PREFIXES: unique symbol = pinoSymbol('lsCacheSym')
export const TIME: unique symbol = pinoSymbol('timeSym')
export const SERIALIZERS: unique symbol = pinoSymbol('serializersSym')
export const MIXIN: unique symbol = pinoSymbol('mixinSym')
export const STREAM: unique symbol = pinoSymbol('streamSym')
export const FORMATTERS: unique symbol = pinoSymbol('formattersSym')

/** Throws if the installed pino lacks one of the symbols above. */
export function checkPinoSymbols(): void {
  if (missingSymbols.length === 0) return
  const names = missingSymbols.map((name) => `pino.symbols.${name}`).join(', ')
  throw new Error(
    `lastword cannot use pino ${pino.version}, which lacks ${names}. Install the version of pino that lastword's package.json names.`,
  )
}

/**
 * Makes loggers answer to the symbols of another copy of pino too. The application's pino-http reads
 * them by those, and the first copy of this package may have come with a pino of its own.
 */
export function acceptSymbolsOf(others: Record<string, symbol>): void {
  if (others === pino.symbols || missingSymbols.length > 0) return
  let prototype: object = pino({}, { write() {} })
  while (!Object.hasOwn(prototype, 'child')) prototype = Object.getPrototypeOf(prototype) as object
  for (const [name, own] of Object.entries<symbol>(pino.symbols)) {
    const other = others[name]
    if (other === undefined || other === own || other in prototype) continue
    Object.defineProperty(prototype, other, {
      get(this: Record<symbol, unknown>) {
        return this[own]
      },
      set(this: Record<symbol, unknown>, value: unknown) {
        this[own] = value
      },
    })
  }
}

export const CORE = Symbol('lastword.core')
export const POLICY = Symbol('lastword.policy')
export const BINDINGS = Symbol('lastword.bindings')
export const FOLLOWS_DEFAULT = Symbol('lastword.followsDefault')
export const REQUEST_CONTEXT = Symbol('lastword.requestContext')

/** Stands for no message. Given undefined, pino's write() would run getters to look for one. */
export const NO_MESSAGE = Symbol('lastword.noMessage')

export type Method = (this: unknown, ...args: unknown[]) => void

export type Mixin = (fields: object, level: number, logger: InternalLogger) => object

/** The rules of a logger from `lastword/pino`, where they are not those of createLogger(). */
export interface PinoRules {
  /** Whether a logger at `loggerLevel` takes `level`. No transport's level counts before it. */
  compareLevels: (level: number, loggerLevel: number) => unknown
  nestedKey: string | undefined
}

/** What a logger and all its children share. */
export interface Core {
  output: Output
  /** The stream that pino was given. writeRecord() skips it, and writes to `output`. */
  stream: unknown
  /** Set for a logger from `lastword/pino`. */
  pinoRules: PinoRules | undefined
  /** The bindings of the root logger. */
  base: Bindings
  messageKey: string
  errorKey: string
  /** The keys from `formatters.level` that a field may replace, such as Google's `severity`. */
  labelKeys: readonly string[]
  lineEnd: string
  exitOnFatal: boolean
  caller: boolean
  logMethodHook:
    ((this: unknown, args: unknown[], method: Method, level: number) => void) | undefined
  streamWriteHook: ((line: string) => string) | undefined
  mergeMixin: (fields: object, mixed: object) => object
  breadcrumbs: Breadcrumbs | undefined
  namedLevels: NamedLevels
  onNamedLevelsChange: () => void
}

/** A logger with its private members. types.ts has the public type. */
export interface InternalLogger {
  [CORE]: Core
  /** The limits and the masking. A child with a `redact` option has its own. */
  [POLICY]: Policy
  [BINDINGS]: () => Bindings
  /** Set on the loggers of getLogger(), whose parent changes when the default logger does. */
  [FOLLOWS_DEFAULT]?: boolean
  /** Set on the logger of one request, such as `req.log`. */
  [REQUEST_CONTEXT]?: Context

  [WRITE](fields: object | null, message: unknown, level: number): void
  [AS_JSON](fields: object, message: unknown, level: number, time: string): string
  [SET_LEVEL](level: unknown): void
  /** Gives the next part of a line, such as `,"time":1700000000000`. */
  [TIME](): string
  [LEVEL_VALUE]: number
  /** The start of a line for each level, such as `{"level":30`. */
  [LEVEL_PREFIXES]: Record<number, string>
  [SERIALIZERS]: Serializers
  [MIXIN]: Mixin | undefined
  [STREAM]: unknown
  [FORMATTERS]: { log?: (fields: object) => object }

  level: string
  readonly levelVal: number
  levels: pino.LevelMapping
  readonly msgPrefix: string | undefined
  onChild: (child: InternalLogger) => void
  child: (this: InternalLogger, bindings: Fields, options?: object) => InternalLogger
  isLevelEnabled(level: string): boolean
  emit(event: 'level-change', ...details: unknown[]): void
  close(): Promise<void>
  [method: string]: unknown
}

export const isLastwordLogger = (value: unknown): value is InternalLogger =>
  typeof value === 'object' && value !== null && CORE in value

export const parentOf = (logger: InternalLogger): InternalLogger =>
  Object.getPrototypeOf(logger) as InternalLogger

export const isRoot = (logger: InternalLogger): boolean => Object.hasOwn(logger, CORE)

/**
 * The lowest level that reaches any transport. A transport's own level may be below the root
 * logger's, but it overrides neither a child's own level nor `silent`.
 */
export function lowestLevel(logger: InternalLogger): number {
  if (!Object.hasOwn(logger, LEVEL_VALUE)) return lowestLevel(parentOf(logger))
  const own = logger[LEVEL_VALUE]
  return isRoot(logger) && own !== Infinity
    ? Math.min(own, logger[CORE].output.lowestThreshold)
    : own
}

/** Whether a record at `level` reaches any transport. */
export function isEnabled(logger: InternalLogger, level: number): boolean {
  const { pinoRules } = logger[CORE]
  if (!pinoRules) return level >= lowestLevel(logger)
  const own = logger[LEVEL_VALUE]
  return own !== Infinity && pinoRules.compareLevels(level, own) !== false
}

/** The level of the transports that have none. Under pino's rules, isEnabled() alone decides. */
export const levelOfTransports = (logger: InternalLogger): number =>
  logger[CORE].pinoRules ? -Infinity : logger[LEVEL_VALUE]

/** The number of a standard level, which `lastword/pino` lets a custom level redefine. */
export const standardLevel = (logger: InternalLogger, name: keyof typeof LEVELS): number =>
  logger.levels.values[name] ?? LEVELS[name]
