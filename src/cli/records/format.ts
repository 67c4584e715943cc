import { prettyFormatter } from '../../../transports/pretty/format'
import { isObject } from '../../options/check'
import { columnsOf } from '../../output/terminal'
import { setField, underscoredKey } from '../../record/read'
import type { Fields } from '../../record/types'
import { isExceptionData } from '../../traceback/render/chain'
import { printable } from '../../traceback/render/printable'
import { stripColors } from '../text'
import { MAX_ERROR_DEPTH, spreadError } from './error-record'
import { hasTraceback, isEmpty, toExceptionData } from './exception'
import type { LoggedRecord } from './record'

/** Returns the function that shows a record as pretty() does. */
export function recordFormatter(colorize: boolean): (record: LoggedRecord, json: string) => string {
  const format = prettyFormatter({
    colorize,
    columns: () => columnsOf(1),
    customPrettifiers: {
      // A level that is still a string is a custom one, which pino-pretty would show as "USERLVL".
      level: (level, _key, _record, { labelColorized }) =>
        typeof level === 'string' ? level.toUpperCase() : labelColorized,
    },
  })
  return (record, json) => {
    try {
      return format(normalizeRecord(record))
    } catch {
      // pino-pretty trusts a field such as `level` or `pid` to be of its usual type.
      return formatTextLine(json)
    }
  }
}

/** Formats a line that is not a record: without colours, and with control characters escaped. */
export const formatTextLine = (text: string): string =>
  `${stripColors(text).split('\t').map(printable).join('\t')}\n`

/**
 * Returns a record's fields as lastword would have written them, which is what pretty() expects.
 */
export function normalizeRecord(record: LoggedRecord): Fields {
  const fields = withExceptions(record.fields, 0) as Fields
  const move = (from: string | undefined, to: string, value: unknown): void => {
    if (from === undefined || value === undefined) return
    if (from !== to) delete fields[from]
    if (from !== to && Object.hasOwn(fields, to)) fields[underscoredKey(to, fields)] = fields[to]
    fields[to] = value
  }
  move(record.levelKey, 'level', record.level)
  move(record.timeKey, 'time', record.time)
  const { message } = record
  if (typeof message !== 'object') move(record.messageKey, 'msg', message)

  const spread = isExceptionData(fields.err) ? undefined : spreadError(record)
  if (spread) {
    for (const key of Object.keys(spread)) delete fields[key]
    // winston's record of an uncaught exception has the stack three times over.
    if (fields.exception === true || fields.rejection === true) delete fields.trace
    if (isEmpty(fields.error)) delete fields.error
    if (typeof message === 'string') fields.msg = withoutStack(message, spread.stack)
    move('stack', 'err', toExceptionData(spread))
  }
  return fields
}

function withoutStack(message: string, stack: unknown): string | undefined {
  if (typeof stack !== 'string' || !message.endsWith(stack)) return message
  return message.slice(0, -stack.length).trimEnd() || message.split('\n', 1)[0]
}

/** Copies a value, and converts the errors of other loggers in it to lastword's form. */
function withExceptions(value: unknown, depth: number): unknown {
  if (depth > MAX_ERROR_DEPTH) return value
  if (Array.isArray(value)) return value.map((item) => withExceptions(item, depth + 1))
  if (!isObject(value)) return value
  if (depth > 0 && hasTraceback(value))
    return isExceptionData(value) ? value : toExceptionData(value)
  const copy: Fields = {}
  for (const key in value) setField(copy, key, withExceptions(value[key], depth + 1))
  return copy
}
