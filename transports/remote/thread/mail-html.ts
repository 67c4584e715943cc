import { LEVELS } from '../../../src/output/levels'
import { chainOf, type Link, type Relation } from '../../../src/traceback/render/chain'
import { type Row, rowsOf, siteRowsOf } from '../../../src/traceback/render/rows'
import { type Content, markup } from '../../../src/traceback/render/html/markup'
import { NO_COLORS } from '../../../src/traceback/render/palette'
import { printable } from '../../../src/traceback/render/printable'
import { rowLines, valueText } from '../../../src/traceback/render/row-text'
import { SITE_LABELS, siteOf } from '../../../src/traceback/render/validate'
import { renderTraceback } from '../../../src/traceback/render/text'
import type { Site } from '../../../src/traceback/types'
import { clip, type SizeLimits, shrinkLimits } from '../text'
import type { AlertText } from '../alert-text'

/** Gmail hides what comes after 102 KB. */
const BODY_BYTES = 90_000
const FULL_LIMITS = { text: 2000, items: 100 }

// Mail clients drop style sheets, so each element carries its style.
const SANS = "font:14px/1.5 -apple-system,'Segoe UI',Helvetica,Arial,sans-serif"
const MONO = 'font:12px/1.5 Menlo,Consolas,monospace'
const WRAP = 'white-space:pre-wrap;overflow-wrap:anywhere;word-break:break-word'
const FAINT = 'color:#59636e'
const RULE = '1px solid #d1d9e0'

const TRANSITIONS: Record<Relation, string> = {
  cause: 'which was the cause of',
  suppressed: 'and while that was handled',
}

export function htmlBody(alert: AlertText): string {
  const fits = (html: string): boolean => Buffer.byteLength(html) <= BODY_BYTES
  return shrinkLimits(fits, FULL_LIMITS, (limits) => page(alert, limits))
}

function page(alert: AlertText, limits: SizeLimits): string {
  const { levelName, source, title, message, time, countLines, exception, context, breadcrumbs } =
    alert
  const accent = alert.level >= LEVELS.error ? '#b42318' : '#9a6700'
  const crumbs = breadcrumbs.map((line) => clip(line, limits.text))
  return markup`<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width"></head>
<body style="margin:0;padding:16px;background:#ffffff;color:#1f2328;${SANS}">
<div style="max-width:760px;border-top:4px solid ${accent};padding-top:12px">
<div style="${FAINT}"><b style="color:${accent}">${levelName.toUpperCase()}</b> · ${source} · ${time}</div>
<h1 style="margin:4px 0;font-size:19px;line-height:1.3;${WRAP}">${title}</h1>
${message && markup`<div style="${WRAP}">${message}</div>`}
${countLines.length > 0 && markup`<p style="padding:8px 12px;background:#fff8c5;${WRAP}">${countLines.join('\n')}</p>`}
${exception && [heading('Traceback, most recent call last'), chain(chainOf(exception), limits)]}
${context.length > 0 && [heading('Context'), table(context, limits)]}
${crumbs.length > 0 && [heading('Breadcrumbs'), markup`<div style="${MONO};${WRAP}">${crumbs.join('\n')}</div>`]}
<p style="margin-top:24px;font-size:12px;${FAINT}">Fingerprint ${alert.fingerprint}</p>
</div>
</body>
</html>
`.toString()
}

const heading = (text: string): Content =>
  markup`<h2 style="margin:20px 0 6px;font-size:14px">${text}</h2>`

const note = (text: string): Content => markup`<div style="margin:6px 0;${FAINT}">${text}</div>`

function table(context: AlertText['context'], limits: SizeLimits): Content {
  const cell = `padding:3px 12px 3px 0;border-top:${RULE};vertical-align:top;${MONO}`
  const rows = context.map(
    ([name, value]) =>
      markup`<tr><td style="${cell};${FAINT}">${name}</td><td style="${cell};width:100%;${WRAP}">${clip(value, limits.text)}</td></tr>\n`,
  )
  return markup`<table style="width:100%;border-collapse:collapse">${rows}</table>`
}

function chain(links: Link[], limits: SizeLimits): Content {
  const hidden = links.length - limits.items
  return [
    hidden > 0 && note(`… ${hidden} earlier errors`),
    links
      .slice(-limits.items)
      .map((link) => [box(link, limits), link.relation && note(`↓ ${TRANSITIONS[link.relation]}`)]),
  ]
}

function box(link: Link, limits: SizeLimits): Content {
  const rows = 'exception' in link ? rowsOf(link.exception) : []
  const site = 'exception' in link && siteOf(link.exception)
  const members = 'members' in link ? link.members : []
  const kept = rows.slice(-limits.items)
  const omitted = rows.length - kept.length
  return markup`<div style="border:${RULE};${MONO}">
${omitted > 0 && markup`<div style="padding:6px 12px;${FAINT}">… ${omitted} earlier rows</div>`}
${kept.map((one) => row(one, limits))}
${site && siteRows(site, limits)}
<div style="padding:6px 12px;background:#ffebe9;font-weight:bold;${WRAP}">${clip(summaryOf(link), limits.text)}</div>
</div>
${members
  .slice(0, limits.items)
  .map(
    (member, index) =>
      markup`<div style="margin-left:20px">${note(`${index + 1} of ${members.length}`)}${chain(member, limits)}</div>`,
  )}`
}

function siteRows(site: Site, limits: SizeLimits): Content {
  return [
    markup`<div style="padding:6px 12px 0;font-weight:bold">${SITE_LABELS[site.kind]}</div>`,
    siteRowsOf(site, limits.items).map((one) => row(one, limits)),
  ]
}

function summaryOf(link: Link): string {
  if ('marker' in link) return printable(link.marker)
  if ('value' in link) return `Non-error value: ${valueText(link.value)}`
  return renderTraceback(link.exception, { chain: false, limit: 0 })
}

function row(one: Row, limits: SizeLimits): Content {
  const [place = '', ...code] = rowLines(one, NO_COLORS).map((line) => clip(line, limits.text))
  const isOwn = one.kind === 'frame' && one.frame.inApp !== false
  // Code scrolls and does not wrap, or the caret would point at the wrong place.
  return markup`<div style="padding:6px 12px;border-bottom:${RULE};${isOwn ? '' : `background:#f6f8fa;${FAINT}`}">
<div style="${FAINT};${WRAP}">${place}</div>
${code.length > 0 && markup`<pre style="margin:0;overflow-x:auto;font:inherit">${code.join('\n')}</pre>`}
</div>`
}
