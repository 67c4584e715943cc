import pino from 'pino'
import type { Output } from '../output/output'
import type { Serializers } from '../record/fields'
import type { Policy } from '../record/policy'
import type { Fields } from '../record/types'
import type { Bindings } from './bindings'
import type { Breadcrumbs } from './breadcrumbs'
import type { NamedLevels } from './level-spec'

// The one place that knows where pino keeps things. pino exports these symbols for integrations.
export const WRITE: unique symbol = pino.symbols.writeSym as never
export const AS_JSON: unique symbol = pino.symbols.asJsonSym as never
export const SET_LEVEL: unique symbol = pino.symbols.setLevelSym as never
export const LEVEL_VALUE: unique symbol = pino.symbols.levelValSym as never
export const LEVEL_PREFIXES: unique symbol = pino.symbols.lsCacheSym as never
export const CHINDINGS: unique symbol = pino.symbols.chindingsSym as never
export const TIME: unique symbol = pino.symbols.timeSym as never
export const SERIALIZERS: unique symbol = pino.symbols.serializersSym as never
export const MIXIN: unique symbol = pino.symbols.mixinSym as never
export const STREAM: unique symbol = pino.symbols.streamSym as never
export const FORMATTERS: unique symbol = pino.symbols.formattersSym as never

export const CORE = Symbol('lastword.core')
export const POLICY = Symbol('lastword.policy')
export const BINDINGS = Symbol('lastword.bindings')
export const FOLLOWS_DEFAULT = Symbol('lastword.followsDefault')

/** Given to pino in place of undefined, for which it would look into the fields, getters and all. */
export const NO_MESSAGE = Symbol('lastword.noMessage')

export type Method = (this: unknown, ...args: unknown[]) => void

/** What a logger and all its children share. */
export interface Core {
  output: Output
  /** The stream that pino was given, unless a `streamWrite` hook stands before it. */
  bareStream: unknown
  /** The bindings of the root logger. */
  base: Bindings
  messageKey: string
  errorKey: string
  exitOnFatal: boolean
  caller: boolean
  logMethod: ((this: unknown, args: unknown[], method: Method, level: number) => void) | undefined
  breadcrumbs: Breadcrumbs | undefined
  namedLevels: NamedLevels
}

/** A logger as seen from inside. */
export interface InternalLogger {
  [CORE]: Core
  [POLICY]: Policy
  [BINDINGS]: () => Bindings
  /** Set on the loggers of getLogger(), whose parent changes when the default logger does. */
  [FOLLOWS_DEFAULT]?: boolean

  [WRITE](fields: object | null, message: unknown, level: number): void
  [AS_JSON](fields: object, message: unknown, level: number, time: string): string
  [SET_LEVEL](level: unknown): void
  [TIME](): string
  [LEVEL_VALUE]: number
  [LEVEL_PREFIXES]: Record<number, string>
  [SERIALIZERS]: Serializers
  [MIXIN]: unknown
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

/** A transport's own level can ask for more than the root's. A child's level, or silence, has the last say. */
export function lowestLevel(logger: InternalLogger): number {
  if (!Object.hasOwn(logger, LEVEL_VALUE)) return lowestLevel(parentOf(logger))
  const own = logger[LEVEL_VALUE]
  return isRoot(logger) && own !== Infinity ? Math.min(own, logger[CORE].output.floor) : own
}
