import { isObject } from '../../options/check'
import { libraryOf } from '../../traceback/parse/place'
import { briefMessage, truncateText } from '../../traceback/render/message-text'
import { SITE_LABELS, siteOf, validFrame } from '../../traceback/render/validate'
import type { ExceptionData, Frame, SiteKind } from '../../traceback/types'
import type { RecordError } from '../records/error-record'

/** The description of a group in a list. */
export interface Summary {
  type?: string
  code?: string | number
  message: string
  /** The application's last line, or failing that the line that threw. */
  frame?: Pick<Frame, 'file' | 'line' | 'column' | 'function' | 'source'>
  /** Set where `frame` is the error's site, and not from its own stack. */
  site?: SiteKind
}

const MAX_TEXT_LENGTH = 500

const truncate = (text: string | undefined): string | undefined =>
  text && truncateText(text, MAX_TEXT_LENGTH)

export function summaryOf({ message, exception }: RecordError): Summary {
  const code = exception?.code
  const site = exception && siteOf(exception)
  const frame = site?.frames.at(-1) ?? (exception && mainFrame(exception))
  return {
    type: truncate(exception?.type),
    code: typeof code === 'string' ? truncate(code) : typeof code === 'number' ? code : undefined,
    message: truncateText(briefMessage(message), MAX_TEXT_LENGTH),
    frame: frame && {
      file: truncate(frame.file),
      line: frame.line,
      column: frame.column,
      function: truncate(frame.function),
      source: truncate(frame.source),
    },
    site: site?.kind,
  }
}

/** Returns the application's newest frame, or else the newest frame that has a file. */
function mainFrame({ frames }: ExceptionData): Frame | undefined {
  let thrower: Frame | undefined
  for (const logged of frames.filter(isObject).reverse()) {
    const frame = validFrame(logged)
    if (frame.file === undefined) continue
    if (frame.inApp ?? libraryOf(frame.file) === undefined) return frame
    thrower ??= frame
  }
  return thrower
}

/** What goes before a group's place, such as "logged at ". */
export const sitePrefix = ({ site }: Summary): string =>
  site ? `${SITE_LABELS[site].toLowerCase()} ` : ''

/** "TypeError [CODE]", or nothing for a record that had no error object. */
export const titleOf = ({ type = '', code }: Summary): string =>
  code === undefined ? type : `${type} [${code}]`
