import type { ExceptionData, Frame } from '../traceback/types'

/** How an error was caught. */
export type Origin =
  | 'uncaughtException'
  | 'unhandledRejection'
  | 'worker'
  | 'warning'
  | 'signal'
  | 'exit'
  | 'guard'
  | 'http'
  | 'lambda'
  | 'console'
  | 'hang'
  | 'memory'
  | 'supervisor'

/** One line of the log, parsed, with pino's default keys. */
export interface LogRecord {
  level: number
  time: number
  pid?: number
  hostname?: string
  name?: string
  msg?: string
  origin?: Origin
  err?: ExceptionData
  caller?: Pick<Frame, 'file' | 'line' | 'function'>
  [field: string]: unknown
}

export type Fields = Record<string, unknown>

/** Marks a value as thrown, so that it is written as an exception even if it is no error. */
export class Thrown {
  constructor(readonly value: unknown) {}
}
