import { LEVELS } from '../../output/levels'
import { truncateText } from '../../traceback/render/message-text'
import { COLORS, NO_COLORS, type Palette } from '../../traceback/render/palette'
import { printable } from '../../traceback/render/printable'
import { placeText } from '../../traceback/render/row-text'
import { recordFormatter } from '../records/format'
import { levelName } from '../records/level'
import { formatTimeSpan } from '../records/time'
import { formatNumber, pluralize } from '../text'
import { type Group, NO_SAMPLE, type Report, sampleOf } from './groups'
import { sitePrefix, titleOf } from './summary'

export interface Layout {
  colors: boolean
  /** The width that a message is cut to. */
  columns: number
  tracebacks: boolean
}

const BARS = '▁▂▃▄▅▆▇█'
const NO_BAR = '·'
const MAX_BARS = 12

const MIN_MESSAGE_LENGTH = 20

export function headline({ groups, total, dropped }: Report): string {
  if (total === 0) return 'No errors'
  const kinds = pluralize(groups.length, 'kind')
  return `${pluralize(total, 'error')} of ${dropped > 0 ? 'over ' : ''}${kinds}`
}

/** Yields the list of groups for a terminal, in parts, since it can be large. */
export function* textParts(report: Report, groups: Group[], layout: Layout): Iterable<string> {
  const palette = layout.colors ? COLORS : NO_COLORS
  const { timeline } = report
  const span = timeline ? `, ${formatTimeSpan(timeline.first, timeline.last)}` : ''
  yield `${palette.strong(headline(report))}${span}\n`

  const format = layout.tracebacks ? recordFormatter(layout.colors) : undefined
  const width = formatNumber(groups[0]?.count ?? 0).length
  const margin = ' '.repeat(width + 2)
  for (const group of groups) {
    const [first, ...others] = groupLines(group, report, palette, layout.columns - margin.length)
    const count = palette.strong(formatNumber(group.count).padStart(width))
    yield `\n${count}  ${first}\n${others.map((line) => `${margin}${line}\n`).join('')}`
    if (!format) continue
    const sample = sampleOf(group)
    const text = sample ? format(sample.record, sample.json) : `${NO_SAMPLE}\n`
    yield `\n${text.replace(/^(?=.)/gm, margin)}`
  }

  const hidden = report.groups.length - groups.length
  if (hidden > 0) yield `\n... and ${pluralize(hidden, 'more kind')}; --limit 0 shows them all\n`
}

function groupLines(group: Group, { timeline }: Report, palette: Palette, room: number): string[] {
  const { fingerprint, level, trend, summary } = group
  const paint = level === undefined || level >= LEVELS.error ? palette.error : palette.name
  const title = printable(titleOf(summary))
  const text = summary.message.trim().replace(/\r?\n.*/s, ' …') || (title ? '' : '(no message)')
  const message = truncateText(
    printable(text),
    Math.max(room - title.length - 2, MIN_MESSAGE_LENGTH),
  )

  const { frame } = summary
  const caller = frame?.function ? palette.faint(` in ${printable(frame.function)}`) : ''
  const facts = [
    printable(fingerprint),
    level !== undefined && palette.faint(levelName(level).padEnd(5)),
    trend && timeline && sparkline(trend.countsOn(timeline.scale), paint, palette.faint),
    trend && palette.faint(formatTimeSpan(trend.first, trend.last)),
  ]
  return [
    [title && paint(title), message && palette.strong(message)].filter(Boolean).join(': '),
    ...(frame ? [sitePrefix(summary) + palette.place(printable(placeText(frame))) + caller] : []),
    facts.filter(Boolean).join('  ').trimEnd(),
  ]
}

/**
 * Draws a group's trend. All groups cover the same time, and each is scaled to its own highest bar.
 */
function sparkline(counts: number[], paint: Palette['error'], faint: Palette['faint']): string {
  const stepsInBar = Math.ceil(counts.length / MAX_BARS)
  const bars = Array.from({ length: Math.ceil(counts.length / stepsInBar) }, (_, bar) => {
    // The mean, because the last bar may have fewer steps than the others.
    const steps = counts.slice(bar * stepsInBar, (bar + 1) * stepsInBar)
    return steps.reduce((sum, count) => sum + count) / steps.length
  })
  const highest = Math.max(...bars)
  return bars
    .map((count) => BARS[Math.ceil((count / highest) * BARS.length) - 1] ?? NO_BAR)
    .join('')
    .replace(/·+|[^·]+/g, (run) => (run.startsWith(NO_BAR) ? faint(run) : paint(run)))
}
