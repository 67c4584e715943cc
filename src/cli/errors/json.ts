import { printable } from '../../traceback/render/printable'
import { levelWord } from '../records/level'
import { type Group, type Report, sampleOf } from './groups'

/** An array with a line for each group. It is made in parts, since it can be large. */
export function* jsonParts(
  { timeline }: Report,
  groups: Group[],
  tracebacks: boolean,
): Iterable<string> {
  for (const [index, group] of groups.entries()) {
    const { fingerprint, count, level, trend } = group
    const entry = {
      fingerprint,
      count,
      level: level === undefined ? undefined : levelWord(level),
      ...group.summary,
      firstSeen: trend && isoText(trend.first),
      lastSeen: trend && isoText(trend.last),
      trend: timeline &&
        trend && {
          start: isoText(timeline.scale.start),
          stepMs: timeline.scale.stepMs,
          counts: trend.countsOn(timeline.scale),
        },
    }
    const json = tracebacks ? withError(entry, group) : JSON.stringify(entry)
    yield `${index === 0 ? '[' : ','}\n  ${harmless(json)}`
  }
  yield groups.length === 0 ? '[]\n' : '\n]\n'
}

function withError(entry: object, group: Group): string {
  try {
    return JSON.stringify({ ...entry, err: sampleOf(group)?.exception })
  } catch {
    // JSON.parse goes deeper than JSON.stringify does.
    return JSON.stringify({ ...entry, err: '[cut: nested too deeply]' })
  }
}

const isoText = (time: number): string => new Date(time).toISOString()

/** JSON.stringify lets some controls through, and this too may be printed on a terminal. */
const harmless = (json: string): string =>
  json.replace(/[^ -~]/g, (character) => printable(character).replace('\\x', '\\u00'))
