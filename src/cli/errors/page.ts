import { LEVELS } from '../../output/levels'
import { isExceptionData } from '../../traceback/render/chain'
import { valuesMarkup } from '../../traceback/render/html/frames'
import { type Content, type Markup, markup } from '../../traceback/render/html/markup'
import { renderPage } from '../../traceback/render/html/page'
import { tracebackMarkup } from '../../traceback/render/html/traceback'
import { printable } from '../../traceback/render/printable'
import { placeText } from '../../traceback/render/row-text'
import { normalizeRecord } from '../records/format'
import { levelName } from '../records/level'
import { formatTime, formatTimeSpan } from '../records/time'
import { formatNumber, pluralize } from '../text'
import { type Group, NO_SAMPLE, type Report, sampleOf } from './groups'
import { PAGE_STYLES } from './page-styles'
import { sitePrefix, titleOf } from './summary'
import { headline } from './text'
import { formatStep, type Scale } from './trend'

/** In percent of the chart's height, so that one error among thousands is still visible. */
const MIN_BAR_HEIGHT = 4

/**
 * Renders a self-contained page: a timeline, and the groups, each of which opens to its traceback.
 */
export function reportPage(report: Report, groups: Group[]): string {
  const { timeline } = report
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  const hidden = report.groups.length - groups.length
  const items = groups.map((group) => groupMarkup(group, timeline?.scale, groups.length === 1))
  const body = markup`<header class="top"><h1>${headline(report)}</h1>
${timeline && markup`<p>${formatTimeSpan(timeline.first, timeline.last)} (${zone})</p>`}</header>
${timeline && timelineMarkup(timeline.counts, timeline.scale)}
${items.length > 0 && markup`<ol class="kinds">${items}</ol>`}
${hidden > 0 && markup`<p class="rest">And ${pluralize(hidden, 'more kind')}. <code>--limit 0</code> shows them all.</p>`}`
  return renderPage({ title: headline(report), body, styles: PAGE_STYLES })
}

function timelineMarkup(counts: number[], { start, stepMs, length }: Scale): Markup {
  const targets = counts.map((count, step) => {
    const label = `${formatTime(start + step * stepMs)}: ${pluralize(count, 'error')}`
    return markup`<rect x="${step}" width="1" height="100"><title>${label}</title></rect>`
  })
  const caption = `Errors per ${formatStep(stepMs)}, at most ${formatNumber(Math.max(...counts))}`
  return markup`<figure class="timeline"><figcaption>${caption}</figcaption>${chart(counts, caption, targets)}
<p><span>${formatTime(start)}</span><span>${formatTime(start + length * stepMs)}</span></p></figure>`
}

function chart(counts: number[], label: string, overlay?: Content): Markup {
  const highest = Math.max(...counts)
  const bars = counts.map((count, step) => {
    const height = Math.max(Math.round((100 * count) / highest), MIN_BAR_HEIGHT)
    return count === 0 ? '' : `M${step + 0.1} 100v-${height}h0.8v${height}z`
  })
  return markup`<svg role="img" aria-label="${label}" viewBox="0 0 ${counts.length} 100" preserveAspectRatio="none"><path d="${bars.join('')}"/>${overlay}</svg>`
}

function groupMarkup(group: Group, scale: Scale | undefined, isOpen: boolean): Markup {
  const { fingerprint, count, level, trend, summary } = group
  const { frame, message } = summary
  const title = printable(titleOf(summary))
  const text = printable(message.trim().split(/\r?\n/, 1)[0]!) || (!title && '(no message)')
  const facts = [
    level !== undefined && markup`<span class="level">${levelName(level)}</span>`,
    markup`<code>${printable(fingerprint)}</code>`,
    trend && markup`<span>${formatTimeSpan(trend.first, trend.last)}</span>`,
  ]
  const place =
    frame &&
    printable(
      sitePrefix(summary) + placeText(frame) + (frame.function ? ` in ${frame.function}` : ''),
    )
  const isMild = level !== undefined && level < LEVELS.error
  return markup`<li class="kind${isMild && ' mild'}"><details${isOpen && ' open'}><summary>
<span class="count">${formatNumber(count)}</span>
<span class="about"><span class="name">${title && markup`<b>${title}</b> `}${text}</span>
${place && markup`<code class="where">${place}</code>`}<span class="facts">${facts}</span></span>
${trend && scale && chart(trend.countsOn(scale), 'Trend')}</summary>
<div class="latest">${sampleMarkup(group)}</div></details></li>`
}

function sampleMarkup(group: Group): Content {
  const sample = sampleOf(group)
  if (!sample) return markup`<p class="marker">${NO_SAMPLE}</p>`
  const { record, exception } = sample
  const { time } = record
  const fields = Object.entries(normalizeRecord(record))
    .filter(([, value]) => value !== undefined && !isExceptionData(value))
    .map(([key, value]): [string, unknown] => [
      key,
      key === 'time' && time !== undefined ? new Date(time) : value,
    ])
  return [
    exception && tracebackMarkup(exception),
    markup`<p class="relation">Latest record</p>${valuesMarkup(fields)}`,
  ]
}
