import { LEVELS } from '../../output/levels'
import { COLORS, NO_COLORS, type Palette } from '../../traceback/render/palette'
import { printable } from '../../traceback/render/printable'
import { placeText } from '../../traceback/render/row-text'
import { levelWord } from '../records/level'
import { recordFormatter } from '../records/format'
import { spanText } from '../records/time'
import { counted, numberText, shortened } from '../text'
import { type Group, NO_SAMPLE, type Report, sampleOf } from './groups'
import { siteWords, titleOf } from './summary'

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
  const kinds = counted(groups.length, 'kind')
  return `${counted(total, 'error')} of ${dropped > 0 ? 'over ' : ''}${kinds}`
}

/** The list for a terminal, in parts. */
export function* textParts(report: Report, groups: Group[], layout: Layout): Iterable<string> {
  const palette = layout.colors ? COLORS : NO_COLORS
  const { timeline } = report
  const span = timeline ? `, ${spanText(timeline.first, timeline.last)}` : ''
  yield `${palette.strong(headline(report))}${span}\n`

  const format = layout.tracebacks ? recordFormatter(layout.colors) : undefined
  const width = numberText(groups[0]?.count ?? 0).length
  const margin = ' '.repeat(width + 2)
  for (const group of groups) {
    const [first, ...others] = groupLines(group, report, palette, layout.columns - margin.length)
    const count = palette.strong(numberText(group.count).padStart(width))
    yield `\n${count}  ${first}\n${others.map((line) => `${margin}${line}\n`).join('')}`
    if (!format) continue
    const sample = sampleOf(group)
    const text = sample ? format(sample.record, sample.json) : `${NO_SAMPLE}\n`
    yield `\n${text.replace(/^(?=.)/gm, margin)}`
  }

  const hidden = report.groups.length - groups.length
  if (hidden > 0) yield `\n... and ${counted(hidden, 'more kind')}; --limit 0 shows them all\n`
}

function groupLines(group: Group, { timeline }: Report, palette: Palette, room: number): string[] {
  const { fingerprint, level, trend, summary } = group
  const paint = level === undefined || level >= LEVELS.error ? palette.error : palette.name
  const title = printable(titleOf(summary))
  const text = summary.message.trim().replace(/\r?\n.*/s, ' …') || (title ? '' : '(no message)')
  const message = shortened(printable(text), Math.max(room - title.length - 2, MIN_MESSAGE_LENGTH))

  const { frame } = summary
  const caller = frame?.function ? palette.faint(` in ${printable(frame.function)}`) : ''
  const facts = [
    printable(fingerprint),
    level !== undefined && palette.faint(levelWord(level).padEnd(5)),
    trend && timeline && sparkline(trend.countsOn(timeline.scale), paint, palette.faint),
    trend && palette.faint(spanText(trend.first, trend.last)),
  ]
  return [
    [title && paint(title), message && palette.strong(message)].filter(Boolean).join(': '),
    ...(frame ? [siteWords(summary) + palette.place(printable(placeText(frame))) + caller] : []),
    facts.filter(Boolean).join('  ').trimEnd(),
  ]
}

/** Every group's bars cover the same time, and are as high as its own busiest step. */
function sparkline(counts: number[], paint: Palette['error'], faint: Palette['faint']): string {
  const stepsInBar = Math.ceil(counts.length / MAX_BARS)
  const bars = Array.from({ length: Math.ceil(counts.length / stepsInBar) }, (_, bar) => {
    // The mean, because the last bar may have fewer steps than the others.
    const steps = counts.slice(bar * stepsInBar, (bar + 1) * stepsInBar)
    return steps.reduce((sum, count) => sum + count) / steps.length
  })
  const most = Math.max(...bars)
  return bars
    .map((count) => BARS[Math.ceil((count / most) * BARS.length) - 1] ?? NO_BAR)
    .join('')
    .replace(/·+|[^·]+/g, (run) => (run.startsWith(NO_BAR) ? faint(run) : paint(run)))
}
