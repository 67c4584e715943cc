import { baseNameOf } from '../../parse/place'
import type { ExceptionData, Frame } from '../../types'
import { NO_COLORS } from '../palette'
import { printable } from '../printable'
import { codeText, placeText, rowLines, valueText } from '../row-text'
import { type Row, rowsOf, siteRowsOf } from '../rows'
import { SITE_LABELS, siteOf } from '../validate'
import { type Content, markup, type Markup } from './markup'

/** How many of the application's frames start unfolded. */
const OPEN_FRAMES = 2

/** An exception's site and frames, most recent call first: a page is read from the top. */
export function framesMarkup(exception: ExceptionData): Content {
  const site = siteOf(exception)
  const ownStack = listMarkup(rowsOf(exception).reverse(), site ? 0 : OPEN_FRAMES)
  if (!site) return ownStack
  return [
    markup`<p class="caption">${SITE_LABELS[site.kind]}</p>`,
    listMarkup(siteRowsOf(site).reverse(), OPEN_FRAMES),
    ownStack && [markup`<p class="caption">The error's own stack</p>`, ownStack],
  ]
}

function listMarkup(rows: Row[], openCount: number): Content {
  if (rows.length === 0) return undefined
  const frames = rows.flatMap((row) => (row.kind === 'frame' && row.frame.source ? row.frame : []))
  const inApplication = frames.filter(({ inApp }) => inApp !== false)
  const open = (inApplication.length > 0 ? inApplication : frames).slice(0, openCount)
  return markup`<ol class="frames">${rows.map((row) => rowMarkup(row, open))}</ol>`
}

/** Names and values, such as a frame's variables or an error's own fields. */
export function valuesMarkup(values: [string, unknown][]): Content {
  const pairs = values.map(
    ([name, value]) => markup`<dt>${printable(name)}</dt><dd>${valueText(value)}</dd>`,
  )
  return pairs.length > 0 && markup`<dl class="values">${pairs}</dl>`
}

function rowMarkup(row: Row, open: Frame[]): Markup {
  switch (row.kind) {
    case 'frame':
      return frameMarkup(row.frame, open.includes(row.frame))
    case 'library': {
      const frames = row.frames.toReversed().map((frame) => frameMarkup(frame, false))
      return markup`<li class="library"><details><summary>${noteOf(row)}</summary><ol>${frames}</ol></details></li>`
    }
    case 'shared':
    case 'omitted':
      return markup`<li class="note">${noteOf(row)}</li>`
    case 'repeat': {
      const cycle = row.length === 1 ? 'frame' : `${row.length} frames`
      return markup`<li class="note">Next ${cycle} repeated ${row.times} more times</li>`
    }
  }
}

const noteOf = (row: Row): string => rowLines(row, NO_COLORS).join('').replace('... ', '')

function frameMarkup(frame: Frame, isOpen: boolean): Markup {
  const name = printable(frame.function ?? '<anonymous>')
  const title = markup`<span class="function">${frame.async && markup`<i>async</i> `}${name}</span> ${placeMarkup(frame)}`
  const body = [sourceMarkup(frame), valuesMarkup(Object.entries(frame.locals ?? {}))]
  const kind = frame.inApp === false ? 'frame foreign' : 'frame'
  return body.some(Boolean)
    ? markup`<li class="${kind}"><details${isOpen && ' open'}><summary>${title}</summary>${body}</details></li>`
    : markup`<li class="${kind}"><div>${title}</div></li>`
}

function placeMarkup(frame: Frame): Content {
  if (frame.file === undefined) return undefined
  const place = printable(placeText(frame))
  const name = printable(baseNameOf(frame.file))
  const at = place.lastIndexOf(name)
  return markup`<span class="place">${place.slice(0, at)}<b>${name}</b>${place.slice(at + name.length)}</span>`
}

const KEYWORDS = new Set(
  `as async await break case catch class const continue default delete do else export extends
  false finally for from function if import in instanceof interface let new null of return static
  super switch this throw true try typeof undefined var void while yield`.split(/\s+/),
)

/**
 * Enough of JavaScript's tokens to highlight one line. The last alternative matches any character.
 */
const TOKEN =
  /(?<comment>\/\/.*|\/\*.*?(?:\*\/|$)|^\s*\*[\s/].*)|(?<string>(?<quote>["'`])(?:\\.|.)*?(?:\k<quote>|$))|(?<number>\d[\w.]*)|[\p{ID_Continue}$]+|\s+|./gsu

/** Renders a frame's source line and its context lines, with the token at the column marked. */
function sourceMarkup(frame: Frame): Content {
  const { source, sourceColumn, sourceIndent = 0, line, before = [], after = [] } = frame
  if (source === undefined) return undefined
  const lines = [...before, source, ...after].map((code, index) => {
    const offset = index - before.length
    const number = line === undefined ? '' : line + offset
    return offset === 0
      ? markup`<span class="line here" data-number="${number}">${' '.repeat(sourceIndent)}${highlight(code, sourceColumn)}</span>`
      : markup`<span class="line" data-number="${number}">${highlight(code)}</span>`
  })
  return markup`<pre class="source" tabindex="0"><code>${lines}</code></pre>`
}

function highlight(code: string, column = 0): Markup[] {
  return Array.from(code.matchAll(TOKEN), (token) => {
    const kind = kindOf(token)
    const text = codeText(token[0])
    const painted = kind ? markup`<span class="${kind}">${text}</span>` : markup`${text}`
    const isAtColumn = token.index < column && column <= token.index + token[0].length
    return isAtColumn ? markup`<mark>${painted}</mark>` : painted
  })
}

function kindOf(token: RegExpExecArray): string | undefined {
  if (KEYWORDS.has(token[0]) && token.input[token.index - 1] !== '.') return 'keyword'
  return ['comment', 'string', 'number'].find((kind) => token.groups?.[kind] !== undefined)
}
