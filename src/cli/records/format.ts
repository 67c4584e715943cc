import { prettyFormatter } from '../../../transports/pretty/format'
import { columnsOf } from '../../output/terminal'
import { printable } from '../../traceback/render/printable'
import { withoutStyles } from '../text'
import type { LoggedRecord } from './record'
import { isObject } from '../../options/check'
import { setField, underscoredKey } from '../../record/read'
import type { Fields } from '../../record/types'
import { isExceptionData } from '../../traceback/render/chain'
import { exceptionFrom, hasTraceback, isEmpty } from './exception'
import { MAX_ERROR_DEPTH, spreadError } from './fault'

/** Returns the function that shows a record as pretty() does. */
export function recordFormatter(colorize: boolean): (record: LoggedRecord, json: string) => string {
  const format = prettyFormatter({
    colorize,
    columns: () => columnsOf(1),
    customPrettifiers: {
      // A word that is still there names a custom level, which would show as "USERLVL".
      level: (level, _key, _record, { labelColorized }) =>
        typeof level === 'string' ? level.toUpperCase() : labelColorized,
    },
  })
  return (record, json) => {
    try {
      return format(standardFields(record))
    } catch {
      // pino-pretty trusts a field such as `level` or `pid` to be of its usual type.
      return textLine(json)
    }
  }
}

/** A line that is no record, as it was, except that it cannot drive the terminal. */
export const textLine = (text: string): string =>
  `${withoutStyles(text).split('\t').map(printable).join('\t')}\n`

/** The record as lastword would have written it, which is what pretty() knows how to show. */
export function standardFields(record: LoggedRecord): Fields {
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
    move('stack', 'err', exceptionFrom(spread))
  }
  return fields
}

function withoutStack(message: string, stack: unknown): string | undefined {
  if (typeof stack !== 'string' || !message.endsWith(stack)) return message
  return message.slice(0, -stack.length).trimEnd() || message.split('\n', 1)[0]
}

/** A copy in which other loggers' errors have frames. */
function withExceptions(value: unknown, depth: number): unknown {
  if (depth > MAX_ERROR_DEPTH) return value
  if (Array.isArray(value)) return value.map((item) => withExceptions(item, depth + 1))
  if (!isObject(value)) return value
  if (depth > 0 && hasTraceback(value)) return isExceptionData(value) ? value : exceptionFrom(value)
  const copy: Fields = {}
  for (const key in value) setField(copy, key, withExceptions(value[key], depth + 1))
  return copy
}
