import type { ExceptionData } from '../../types'
import {
  chainOf,
  isExceptionData,
  type Link,
  type NestedError,
  type Relation,
  TRACEBACK_KEYS,
} from '../chain'
import { printable } from '../printable'
import { valueText } from '../row-text'
import { renderTraceback } from '../text'
import { siteOf } from '../validate'
import { framesMarkup, valuesMarkup } from './frames'
import { type Content, type Markup, markup } from './markup'

const RELATIONS: Record<Relation, string> = { cause: 'Caused by', suppressed: 'While handling' }

/**
 * Renders an exception and then its causes, for the body of `renderPage()`. It reads no file, and
 * accepts data of any shape.
 */
export function tracebackMarkup(exception: ExceptionData): Markup {
  const copy = markup`<button type="button" data-copy="${renderTraceback(exception)}" aria-live="polite">Copy traceback</button>`
  try {
    return markup`<article class="traceback">${chainMarkup(chainOf(exception), copy)}</article>`
  } catch {
    // The data is not an object, or has a getter that throws.
    return markup`<article class="traceback">[unreadable exception]</article>`
  }
}

function chainMarkup(chain: Link[], action?: Markup): Markup[] {
  return chain.toReversed().map((link, index) => {
    const relation = link.relation && markup`<p class="relation">${RELATIONS[link.relation]}</p>`
    return markup`<section class="exception">${relation}${linkMarkup(link, index === 0 && action)}</section>`
  })
}

function linkMarkup(link: Link, action: Content): Content {
  if ('marker' in link) return markup`<p class="marker">${printable(link.marker)}</p>`
  if ('value' in link) return heading('Non-error value', valueText(link.value), action)
  const { exception, members, nested } = link
  const { type, message, code, nonError, value } = exception
  if (nonError === true && typeof exception.stack !== 'string') {
    const shown = valueText('value' in exception ? value : message)
    return [heading('Non-error value', shown, action), framesMarkup(exception)]
  }
  const hasCode = typeof code === 'string' || typeof code === 'number'
  const title = markup`${printable(type || 'Error')}${hasCode && markup` <span class="code">${printable(String(code))}</span>`}`
  const fields = Object.entries(exception).filter(
    ([name, value]) =>
      !TRACEBACK_KEYS.has(name) &&
      !(name === 'site' && siteOf(exception)) &&
      !isExceptionData(value) &&
      !(name === 'errors' && members.length > 0),
  )
  return [
    heading(title, message.trimEnd().split(/\r?\n/).map(printable).join('\n'), action),
    valuesMarkup(fields),
    framesMarkup(exception),
    groupMarkup(members, nested),
  ]
}

/** The first line of a message is the headline. The rest is often a table or a diff. */
function heading(title: Content, message: string, action: Content): Markup {
  const [first, ...rest] = message.split('\n')
  const more = rest.length > 0 && markup`<pre class="more">${rest.join('\n')}</pre>`
  return markup`<header><h2>${title}</h2>${action}<p class="message">${first}</p>${more}</header>`
}

function groupMarkup(members: Link[][], nested: NestedError[]): Content {
  const items = members.map(
    (member, index) =>
      markup`<li><p class="relation">Error ${index + 1} of ${members.length}</p>${chainMarkup(member)}</li>`,
  )
  for (const { labels, chain } of nested) {
    const label = printable(labels.join(', '))
    items.push(markup`<li><p class="relation">${label}</p>${chainMarkup(chain)}</li>`)
  }
  return items.length > 0 && markup`<ol class="group">${items}</ol>`
}
