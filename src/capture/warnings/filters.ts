import * as is from '../../options/check'
import { extractFrames } from '../../traceback/extract'
import { isRuntimeFile } from '../../traceback/parse/place'

export interface Warning extends Error {
  code?: string
  detail?: string
}

const ACTIONS = ['ignore', 'once', 'always', 'error'] as const

/** A filter matches a warning when all that it names does. */
export interface WarningFilter {
  /** `once` logs the first of each name, code and message; `error` raises an uncaught exception. */
  action: (typeof ACTIONS)[number]
  name?: string | RegExp
  code?: string | RegExp
  /** A string matches any part of the message. */
  message?: string | RegExp
  /** A string matches any part of the path of the code that caused the warning. */
  file?: string | RegExp
}

const pattern = is.either(is.string, is.regExp)

export const FILTER_RULES: is.Rules<WarningFilter> = {
  action: is.required(is.oneOf(...ACTIONS)),
  name: pattern,
  code: pattern,
  message: pattern,
  file: pattern,
}

export function matchesFilter(
  { name, code, message, file }: WarningFilter,
  warning: Warning,
): boolean {
  return (
    matchesText(name, warning.name, 'whole') &&
    matchesText(code, warning.code, 'whole') &&
    matchesText(message, warning.message, 'part') &&
    (file === undefined || matchesText(file, causingFile(warning), 'part'))
  )
}

function matchesText(
  wanted: string | RegExp | undefined,
  value: unknown,
  extent: 'whole' | 'part',
): boolean {
  if (wanted === undefined) return true
  if (typeof value !== 'string') return false
  if (typeof wanted !== 'string') return value.search(wanted) !== -1
  return extent === 'whole' ? value === wanted : value.includes(wanted)
}

/** The innermost file that is not the runtime's own. */
function causingFile(warning: Warning): string | undefined {
  const frames = extractFrames(warning, { source: false, sourceMaps: true })
  return frames.findLast(({ file }) => file !== undefined && !isRuntimeFile(file))?.file
}

/** Reads LOG_WARNINGS: `error:DEP0005,ignore:ExperimentalWarning,once:file=node_modules`. */
export function parseFilters(text: string, onUnknown: (entry: string) => void): WarningFilter[] {
  return text.split(',').flatMap((entry) => {
    const [given, ...selectors] = entry
      .split(':')
      .map((part) => part.trim())
      .filter(Boolean)
    if (given === undefined) return []
    const filter: Record<string, string> = { action: given.toLowerCase() }
    for (const selector of selectors) {
      const [, key = selector.endsWith('Warning') ? 'name' : 'code', value = selector] =
        /^(\w+)=(.*)$/.exec(selector) ?? []
      filter[key] = value
    }
    if (
      FILTER_RULES.action.accepts(filter.action) &&
      Object.keys(filter).every((key) => Object.hasOwn(FILTER_RULES, key))
    ) {
      return [filter as unknown as WarningFilter]
    }
    onUnknown(entry.trim())
    return []
  })
}
