import type { PrettyOptions as PinoPrettyOptions } from 'pino-pretty'
import { isObject } from '../../src/options/check'
import { LEVELS, type LevelValues } from '../../src/output/levels'
import { setField } from '../../src/record/read'
import type { Fields } from '../../src/record/types'
import { truncateText, headlineOf } from '../../src/traceback/render/message-text'
import { printable } from '../../src/traceback/render/printable'
import { isExceptionData } from '../../src/traceback/render/chain'
import { renderTraceback } from '../../src/traceback/render/text'
import type { ExceptionData } from '../../src/traceback/types'
import { COMPACT_FIELDS, jsonLayout } from './field-layout'

export interface FormatSettings extends PinoPrettyOptions {
  colorize: boolean
  /** The logger's levels, custom ones among them. */
  levels?: LevelValues
  /** The width of the terminal, if the text goes to one. */
  columns?: () => number | undefined
}

/**
 * An error that was taken out of a record to be shown as a traceback, and its path in the record.
 */
interface FoundError {
  path: string[]
  exception: ExceptionData
}

type Prettifiers = NonNullable<PinoPrettyOptions['customPrettifiers']>

const INDENT = '    '
const WIDTH = { min: 80, fallback: 120, max: 160 }
/** The approximate length of what comes before the message in a headline. */
const TIME_AND_LEVEL_LENGTH = 36
const CUT_MARK = /\[cut: \d+ more characters\]$/
const MIN_QUOTED_LENGTH = 40
/** A record that was read back from a log can nest without bound. */
const MAX_DEPTH = 64
/** pino-pretty puts these in the headline. */
const IN_HEADLINE = new Set(['level', 'time', 'name', 'pid', 'hostname', 'caller'])
/** A traceback needs these keys, so the `ignore` option does not remove them. */
const REQUIRED_ERROR_KEYS = new Set(['type', 'message', 'frames'])

/** Returns the function that shows one parsed record: its headline, its tracebacks, its fields. */
export function prettyFormatter({
  levels = LEVELS,
  columns,
  ...options
}: FormatSettings): (record: Fields) => string {
  const width = (): number =>
    Math.min(Math.max(columns?.() || WIDTH.fallback, WIDTH.min), WIDTH.max) - INDENT.length
  const { prettyFactory } = require('pino-pretty') as typeof import('pino-pretty')
  const hasCustomLevels = Object.keys(levels).length > Object.keys(LEVELS).length
  const prettify = prettyFactory({
    ...(hasCustomLevels && { customLevels: levels, useOnlyCustomProps: false }),
    errorLikeObjectKeys: [],
    ...options,
    customPrettifiers: prettifiersFor(options, width),
  })
  const { messageKey = 'msg' } = options
  const included = options.include?.split(',')
  const ignored = included ? [] : (options.ignore?.split(',') ?? [])
  const ignoredPaths = ignored.map((path) => path.split('.'))
  const always = options.errorProps?.split(',') ?? []
  const eol = options.crlf ? '\r\n' : '\n'
  const showsTraceback = (key: string): boolean =>
    !options.customPrettifiers?.[key] &&
    !options.hideObject &&
    (included?.includes(key) ?? !ignored.includes(key))

  return (record) => {
    const found: FoundError[] = []
    const shown: Fields = {}
    for (const [key, given] of Object.entries(record)) {
      const value = key === 'caller' ? formatCaller(given) : given
      // pino-pretty takes a record with these two for an error, and hides its other fields.
      const name = key === 'stack' && record.type === 'Error' ? '_stack' : printable(key)
      if (!showsTraceback(key)) setField(shown, name, escapedCopy(value, [key]))
      else if (!isExceptionData(value)) setField(shown, name, escapedCopy(value, [key], found))
      else {
        found.push({ path: [key], exception: value })
        // `messageFormat` can read a field that is not enumerable, and pino-pretty does not list
        // it.
        if (options.messageFormat)
          Object.defineProperty(shown, name, { value: escapedCopy(value, [key]) })
      }
    }
    const message = record[messageKey]
    if (typeof message === 'string' && found.length > 0) {
      const room = width() - (columns?.() ? TIME_AND_LEVEL_LENGTH : 0)
      shown[messageKey] = printable(shortenQuotedErrors(message, found, room))
    }
    // pino-pretty returns undefined for a record below its `minimumLevel`.
    const text = prettify(shown) as string | undefined
    if (text === undefined || found.length === 0) return text ?? ''

    const lines = found.flatMap(({ path, exception }) => {
      const kept = ignoredPaths.reduce((data, hidden) => omitPath(data, path, hidden), exception)
      const traceback = renderTraceback(
        kept,
        { colors: options.colorize },
        { width: width(), always },
      )
      const needsLabel = found.length > 1 || path.length > 1
      return [...(needsLabel ? [`${printable(path.join('.'))}:`] : []), ...traceback.split('\n')]
    })
    const firstField = text.search(/(?<=^|\n) {4}/)
    const split = firstField < 0 ? text.length : firstField
    const tracebacks = lines.map((line) => (line && INDENT + line) + eol).join('')
    return text.slice(0, split) + tracebacks + text.slice(split)
  }
}

/** The user's prettifiers, and for any other field one that keeps a small value on one line. */
function prettifiersFor(options: PinoPrettyOptions, width: () => number): Prettifiers {
  if (options.singleLine) return options.customPrettifiers ?? {}
  const given: Prettifiers = { ...COMPACT_FIELDS, ...options.customPrettifiers }
  const layout = (value: unknown, key: string): string =>
    jsonLayout(value, width() - `${key}: `.length, width())
  return new Proxy(given, {
    get(_, key: string) {
      if (Object.hasOwn(given, key)) return given[key]
      return IN_HEADLINE.has(key) || options.errorLikeObjectKeys?.includes(key) ? undefined : layout
    },
  })
}

/**
 * Cuts an error's message to one line where the record's message quotes it. The traceback has it
 * all.
 */
function shortenQuotedErrors(message: string, found: FoundError[], width: number): string {
  return found.reduce((text, { exception }) => {
    const errorMessage = exception.message.replace(CUT_MARK, '')
    const brief = (): string => truncateText(headlineOf(exception.message), width)
    if (errorMessage.trim() === '') return text
    if (errorMessage === exception.message && text.includes(errorMessage))
      return text.replace(errorMessage, brief)
    // The limits of a record may have cut the two in different places.
    const start = text.indexOf(errorMessage.slice(0, MIN_QUOTED_LENGTH))
    const quoted = start < 0 ? undefined : text.slice(start).replace(CUT_MARK, '')
    const isWithin =
      quoted !== undefined &&
      quoted.length >= MIN_QUOTED_LENGTH &&
      (errorMessage.startsWith(quoted) ||
        (errorMessage !== exception.message && quoted.startsWith(errorMessage)))
    return isWithin ? text.slice(0, start) + brief() : text
  }, message)
}

/**
 * Copies a value with control characters escaped, so that its text cannot forge a line or drive the
 * terminal. With `found`, it moves errors there and leaves a one-line summary of each.
 */
function escapedCopy(value: unknown, path: string[], found?: FoundError[]): unknown {
  if (typeof value === 'string') return printable(value)
  if (typeof value !== 'object' || value === null) return value
  if (path.length > MAX_DEPTH) return '[too deep to show]'
  if (found && isExceptionData(value)) {
    found.push({ path, exception: value })
    return printable(`${value.type}: ${headlineOf(value.message)}`)
  }
  const copy = (key: string, part: unknown): unknown => escapedCopy(part, [...path, key], found)
  if (Array.isArray(value)) return value.map((item, index) => copy(String(index), item))
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [printable(key), copy(key, part)]),
  )
}

/** Returns `value`, which is at `path` in its record, without the field at the path `hidden`. */
function omitPath<Value>(value: Value, path: string[], hidden: string[]): Value {
  const key = hidden[path.length]
  const isWithin = key !== undefined && path.every((step, index) => step === hidden[index])
  if (!isWithin || !isObject(value) || !Object.hasOwn(value, key)) return value
  const { [key]: field, ...rest } = value
  if (path.length + 1 < hidden.length) {
    return { ...value, [key]: omitPath(field, [...path, key], hidden) }
  }
  return REQUIRED_ERROR_KEYS.has(key) && isExceptionData(value) ? value : (rest as Value)
}

/** Formats `caller` as "file:line", since pino-pretty expects a string there. */
function formatCaller(caller: unknown): unknown {
  if (!isObject(caller)) return caller
  return typeof caller.file === 'string'
    ? `${caller.file}:${String(caller.line)}`
    : JSON.stringify(caller)
}
