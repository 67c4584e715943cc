import { type InternalLogger, SET_LEVEL, STREAM } from '../logger/internals'
import { tryGet } from '../record/read'
import type { Fields } from '../record/types'
import { redactOptions } from './redact'

type Flush = (this: InternalLogger, callback: unknown) => unknown

/** Wraps the level setter, child() and flush() of an extended logger, to take and refuse what pino's do. */
export function followPinoRules(logger: InternalLogger, pinoFlush: unknown): void {
  const { [SET_LEVEL]: setLevel, child } = logger
  const flush = logger.flush as Flush
  Object.assign(logger, {
    [SET_LEVEL](this: InternalLogger, level: string | number): void {
      setLevel.call(this, checkedLevel(this, level))
    },
    child(this: InternalLogger, bindings: unknown, options?: Fields | null): InternalLogger {
      if (!bindings) throw new Error('missing bindings for child Pino')
      return child.call(this, Object(bindings) as Fields, childOptions(this, options))
    },
    flush(this: InternalLogger, callback: unknown): void {
      const isValid = callback === undefined || callback === null || typeof callback === 'function'
      // pino's does not wait for a stream without flush(), such as a multistream.
      const canFlush = typeof tryGet(this[STREAM], 'flush') === 'function'
      void (isValid && !canFlush ? flush : (pinoFlush as Flush)).call(this, callback)
    },
  })
  logger[SET_LEVEL](logger.level)
}

function checkedLevel({ levels }: InternalLogger, level: string | number): string {
  const name = typeof level === 'number' ? levels.labels[level] : level
  if (name === undefined && typeof level === 'number')
    throw new Error(`unknown level value${level}`)
  if (name === undefined || levels.values[name] === undefined)
    throw new Error(`unknown level ${level}`)
  return name
}

function childOptions(parent: InternalLogger, given?: Fields | null): object | undefined {
  if (!given) return undefined
  const options = { ...given }
  // In pino, a child that is given its parent's level goes on following the parent.
  if (options.level === parent.level) options.level = undefined
  if ('redact' in options)
    options.redact =
      options.redact && typeof options.redact === 'object'
        ? redactOptions(options.redact)
        : undefined
  return options
}
