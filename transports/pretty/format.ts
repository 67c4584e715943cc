import type { PrettyOptions as PinoPrettyOptions } from 'pino-pretty'
import { isObject } from '../../src/options/check'
import { LEVELS, type LevelValues } from '../../src/output/levels'
import { put } from '../../src/record/read'
import type { Fields } from '../../src/record/types'
import { printable } from '../../src/traceback/printable'
import { siteOf } from '../../src/traceback/site'
import { isExceptionData, renderTraceback } from '../../src/traceback/text'
import type { ExceptionData } from '../../src/traceback/types'
import { COMPACT_FIELDS } from './compact'

export interface FormatSettings extends PinoPrettyOptions {
  colorize: boolean
  /** The logger's levels, custom ones among them. */
  levels?: LevelValues
}

/** What the traceback shows. An error's other fields stay with the record's. */
const IN_TRACEBACK = new Set([
  'type',
  'message',
  'stack',
  'code',
  'frames',
  'framesOmitted',
  'fingerprint',
  'nonError',
  'cause',
  'suppressed',
])
const INDENT = '    '
/** A record that was read back from a log can nest without bound. */
const MAX_DEPTH = 64

/** Returns the function that shows one parsed record: pino-pretty's lines, and then its tracebacks. */
export function prettyFormatter({
  levels = LEVELS,
  ...options
}: FormatSettings): (record: Fields) => string {
  const { prettyFactory } = require('pino-pretty') as typeof import('pino-pretty')
  const hasCustomLevels = Object.keys(levels).length > Object.keys(LEVELS).length
  const prettify = prettyFactory({
    ...(hasCustomLevels && { customLevels: levels, useOnlyCustomProps: false }),
    errorLikeObjectKeys: [],
    ...options,
    customPrettifiers: { ...(!options.singleLine && COMPACT_FIELDS), ...options.customPrettifiers },
  })
  const hidden = new Set(options.ignore?.split(','))
  const included = options.include?.split(',')
  const eol = options.crlf ? '\r\n' : '\n'
  const showsTraceback = (key: string): boolean =>
    !options.customPrettifiers?.[key] &&
    !options.hideObject &&
    (included?.includes(key) ?? !hidden.has(key))

  return (record) => {
    const exceptions: ExceptionData[] = []
    const shown: Fields = {}
    for (const [key, value] of Object.entries(record)) {
      const kept = harmless(
        key === 'caller' ? placeOf(value) : value,
        showsTraceback(key) ? exceptions : undefined,
        0,
      )
      // pino-pretty takes a record with these two for an error, and hides its other fields.
      const name = key === 'stack' && record.type === 'Error' ? '_stack' : printable(key)
      if (kept !== undefined) put(shown, name, kept)
    }
    // It gives nothing for a record below its `minimumLevel`.
    const text = prettify(shown) as string | undefined
    if (text === undefined) return ''
    const lines = exceptions.flatMap((data) =>
      renderTraceback(data, { colors: options.colorize }).split('\n'),
    )
    return text + lines.map((line) => (line && INDENT + line) + eol).join('')
  }
}

/** A copy whose text cannot forge a line or drive the terminal, with the errors moved to `exceptions`. */
function harmless(value: unknown, exceptions: ExceptionData[] | undefined, depth: number): unknown {
  if (typeof value === 'string') return printable(value)
  if (typeof value !== 'object' || value === null) return value
  if (depth > MAX_DEPTH) return '[too deep to show]'
  if (Array.isArray(value)) return value.map((item) => harmless(item, exceptions, depth + 1))
  let entries = Object.entries(value)
  if (exceptions && isExceptionData(value)) {
    exceptions.push(value)
    entries = besideTraceback(value, depth)
    if (depth > 0) entries.unshift(['type', value.type], ['message', value.message])
    if (entries.length === 0) return undefined
  }
  return Object.fromEntries(
    entries.map(([key, field]) => [printable(key), harmless(field, exceptions, depth + 1)]),
  )
}

/** The fields that the traceback leaves out: the error's own, and those of its causes and members. */
function besideTraceback(data: ExceptionData, depth: number): [string, unknown][] {
  const ofLink = (link: unknown): Fields | undefined => {
    const rest = depth < MAX_DEPTH && isExceptionData(link) ? besideTraceback(link, depth + 1) : []
    return rest.length > 0
      ? Object.fromEntries([['type', (link as ExceptionData).type], ...rest])
      : undefined
  }
  return Object.entries(data).flatMap(([key, field]): [string, unknown][] => {
    if (!isInTraceback(key, field, data)) return [[key, field]]
    const links = (key === 'errors' ? (field as unknown[]) : [field]).flatMap(
      (link) => ofLink(link) ?? [],
    )
    return links.length > 0 ? [[key, key === 'errors' ? links : links[0]]] : []
  })
}

function isInTraceback(key: string, field: unknown, data: ExceptionData): boolean {
  if (key === 'errors') return Array.isArray(field) && field.some(isExceptionData)
  if (key === 'site') return siteOf(data) !== undefined
  if (key === 'error') return 'suppressed' in data
  return IN_TRACEBACK.has(key) || (key === 'value' && data.nonError === true && !isObject(field))
}

/** pino-pretty takes `caller` for text. */
function placeOf(caller: unknown): unknown {
  if (!isObject(caller)) return caller
  return typeof caller.file === 'string'
    ? `${caller.file}:${String(caller.line)}`
    : JSON.stringify(caller)
}
