import { prettyFormatter } from '../../../transports/pretty/format'
import { columnsOf } from '../../output/terminal'
import { printable } from '../../traceback/render/printable'
import { withoutStyles } from '../words'
import type { LoggedRecord } from './record'
import { standardFields } from './standard'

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
