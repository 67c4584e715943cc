import { isObject } from '../../options/check'
import { briefMessage } from '../../traceback/render/message-text'
import { libraryOf } from '../../traceback/parse/place'
import { SITE_LABELS, siteOf, validFrame } from '../../traceback/render/validate'
import type { ExceptionData, Frame, SiteKind } from '../../traceback/types'
import type { Fault } from '../records/fault'
import { shortened } from '../text'

/** What names a group in a list. */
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

const cut = (text: string | undefined): string | undefined =>
  text && shortened(text, MAX_TEXT_LENGTH)

export function summaryOf({ message, exception }: Fault): Summary {
  const code = exception?.code
  const site = exception && siteOf(exception)
  const frame = site?.frames.at(-1) ?? (exception && blamedFrame(exception))
  return {
    type: cut(exception?.type),
    code: typeof code === 'string' ? cut(code) : typeof code === 'number' ? code : undefined,
    message: shortened(briefMessage(message), MAX_TEXT_LENGTH),
    frame: frame && {
      file: cut(frame.file),
      line: frame.line,
      column: frame.column,
      function: cut(frame.function),
      source: cut(frame.source),
    },
    site: site?.kind,
  }
}

function blamedFrame({ frames }: ExceptionData): Frame | undefined {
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
export const siteWords = ({ site }: Summary): string =>
  site ? `${SITE_LABELS[site].toLowerCase()} ` : ''

/** "TypeError [CODE]", or nothing for a record that had no error object. */
export const titleOf = ({ type = '', code }: Summary): string =>
  code === undefined ? type : `${type} [${code}]`
