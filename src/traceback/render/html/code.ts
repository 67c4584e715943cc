import { codeText } from '../row-text'
import type { Frame } from '../../types'
import { type Content, type Markup, markup } from './markup'

const KEYWORDS = new Set(
  `as async await break case catch class const continue default delete do else export extends
  false finally for from function if import in instanceof interface let new null of return static
  super switch this throw true try typeof undefined var void while yield`.split(/\s+/),
)

/** Enough of JavaScript to colour one line. The last choice takes any character, so none is lost. */
const TOKEN =
  /(?<comment>\/\/.*|\/\*.*?(?:\*\/|$)|^\s*\*[\s/].*)|(?<string>(?<quote>["'`])(?:\\.|.)*?(?:\k<quote>|$))|(?<number>\d[\w.]*)|[\p{ID_Continue}$]+|\s+|./gsu

/** A frame's source among its neighbours, with the place of the call marked. */
export function sourceMarkup(frame: Frame): Content {
  const { source, sourceColumn, sourceIndent = 0, line, before = [], after = [] } = frame
  if (source === undefined) return undefined
  const lines = [...before, source, ...after].map((code, index) => {
    const offset = index - before.length
    const number = line === undefined ? '' : line + offset
    return offset === 0
      ? markup`<span class="line here" data-number="${number}">${' '.repeat(sourceIndent)}${colored(code, sourceColumn)}</span>`
      : markup`<span class="line" data-number="${number}">${colored(code)}</span>`
  })
  return markup`<pre class="source" tabindex="0"><code>${lines}</code></pre>`
}

function colored(code: string, column = 0): Markup[] {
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
