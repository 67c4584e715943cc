import { isObject } from '../../src/options/check'
import { LEVELS } from '../../src/output/levels'

// As indented JSON, these two fields of ours would push the traceback off the screen.

const MIB = 1024 * 1024

export const COMPACT_FIELDS = { runtime, breadcrumbs }

const json = (value: unknown): string => JSON.stringify(value, null, 2)

function runtime(value: unknown): string {
  if (!isObject(value) || typeof value.node !== 'string' || !Array.isArray(value.argv))
    return json(value)
  const { node, platform, argv, uptime, memory } = value
  const rss =
    isObject(memory) && typeof memory.rss === 'number'
      ? `, ${Math.round(memory.rss / MIB)} MiB`
      : ''
  return `Node ${node} on ${text(platform)}, up ${text(uptime)} s${rss}: ${argv.slice(1).map(text).join(' ')}`
}

function breadcrumbs(value: unknown): string {
  if (!Array.isArray(value)) return json(value)
  return value.map((crumb) => `\n  ${isObject(crumb) ? breadcrumb(crumb) : text(crumb)}`).join('')
}

function breadcrumb({ level, time: _time, msg, ...fields }: Record<string, unknown>): string {
  const label = Object.entries(LEVELS).find(([, number]) => number === level)?.[0] ?? text(level)
  const rest = Object.keys(fields).length > 0 ? JSON.stringify(fields) : ''
  return [`${label.toUpperCase()}:`, text(msg), rest].filter(Boolean).join(' ')
}

const text = (value: unknown): string =>
  typeof value === 'string' ? value : (JSON.stringify(value) ?? '')
