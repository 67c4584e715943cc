import { printable } from '../../traceback/render/printable'
import { levelName } from '../records/level'
import { type Group, type Report, sampleOf } from './groups'

/** Yields a JSON array with a line for each group, in parts, since it can be large. */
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
      level: level === undefined ? undefined : levelName(level),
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
    yield `${index === 0 ? '[' : ','}\n  ${escapeControls(json)}`
  }
  yield groups.length === 0 ? '[]\n' : '\n]\n'
}

function withError(entry: object, group: Group): string {
  try {
    return JSON.stringify({ ...entry, err: sampleOf(group)?.exception })
  } catch {
    // JSON.parse accepts deeper nesting than JSON.stringify can write.
    return JSON.stringify({ ...entry, err: '[cut: nested too deeply]' })
  }
}

const isoText = (time: number): string => new Date(time).toISOString()

/**
 * Escapes the control characters that JSON.stringify leaves, since the JSON may go to a terminal.
 */
const escapeControls = (json: string): string =>
  json.replace(/[^ -~]/g, (character) => printable(character).replace('\\x', '\\u00'))
