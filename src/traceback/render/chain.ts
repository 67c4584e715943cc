import { isObject } from '../../options/check'
import type { ExceptionData } from '../types'
import { siteOf } from './validate'

/** How a link of a chain led to the next one. */
export type Relation = 'cause' | 'suppressed'

/** An error in a field of another, such as an ORM's `original`, with each name that it has there. */
export interface NestedError {
  labels: string[]
  chain: Link[]
}

/**
 * One step of a chain: an exception, a marker such as "[Circular]", or a cause that is not an
 * error.
 */
export type Link = { relation?: Relation } & (
  | { exception: ExceptionData; members: Link[][]; nested: NestedError[] }
  | { marker: string }
  | { value: unknown }
)

/** Data that is read back from a log may be of any size, so rendering has its own limits. */
const MAX_LINKS = 1000
const MAX_GROUP_DEPTH = 16
/** How far down in an error's fields other errors are looked for. */
const MAX_FIELD_DEPTH = 3

/** The keys of an exception that a traceback shows in a place of their own, or not at all. */
export const TRACEBACK_KEYS = new Set(
  'type message stack code fingerprint frames framesOmitted nonError cause'.split(' '),
)

const MARKER = /^\[(?:Circular|cut\b.*|same as .*|unreadable\b.*)\]$/is
const SAME_AS = /^\[Same as (.+)\]$/

export function isExceptionData(value: unknown): value is ExceptionData {
  try {
    if (!isObject(value)) return false
    const { type, message, frames } = value
    return typeof type === 'string' && typeof message === 'string' && Array.isArray(frames)
  } catch {
    return false
  }
}

/**
 * Lists an exception's causes and suppressed errors, earliest first, and then the exception itself.
 * Each member of a group, and each error in a field, is a chain of its own.
 */
export function chainOf(exception: ExceptionData, followLinks = true): Link[] {
  if (!followLinks) return [{ exception, members: [], nested: [] }]
  const ancestors = new Set<unknown>()
  const shown = new Set<string>()
  let remaining = MAX_LINKS

  function walk(value: unknown, depth: number, relation?: Relation): Link[] {
    if (remaining-- <= 0) return [{ marker: '[cut: more errors]', relation }]
    if (ancestors.has(value)) return [{ marker: '[Circular]', relation }]
    if (typeof value === 'string' && MARKER.test(value)) return [{ marker: value, relation }]
    return isExceptionData(value) ? walkException(value, depth, relation) : [{ value, relation }]
  }

  function walkException(exception: ExceptionData, depth: number, relation?: Relation): Link[] {
    ancestors.add(exception)
    shown.add(identityOf(exception))
    const earlier = earlierErrorsOf(exception).flatMap(([link, kind]) => walk(link, depth, kind))
    const members = walkGroup(membersOf(exception), depth + 1)
    const nested = walkNested(exception, depth + 1)
    ancestors.delete(exception)
    return [...earlier, { exception, members, nested, relation }]
  }

  function walkNested(exception: ExceptionData, depth: number): NestedError[] {
    const nested = new Map<string, NestedError>()
    for (const [label, error] of errorsAmong(unlinkedFieldsOf(exception), 1)) {
      if (remaining <= 0 || depth > MAX_GROUP_DEPTH) break
      const identity = identityOf(error)
      if (shown.has(identity)) nested.get(identity)?.labels.push(label)
      else
        nested.set(identity, {
          labels: [label, ...aliasesOf(exception, label)],
          chain: walk(error, depth),
        })
    }
    return [...nested.values()]
  }

  function walkGroup(errors: unknown[], depth: number): Link[][] {
    const members: Link[][] = []
    for (const member of errors) {
      if (remaining <= 0 || depth > MAX_GROUP_DEPTH) {
        return [...members, [{ marker: `[cut: ${errors.length - members.length} more errors]` }]]
      }
      members.push(walk(member, depth))
    }
    return members
  }

  return walkException(exception, 0)
}

/**
 * Errors are compared by content, since an older log repeats an error for each field that holds it.
 */
const identityOf = ({ type, message, stack }: ExceptionData): string =>
  [type, message, stack].filter((part) => typeof part === 'string').join('\n')

/** The fields of an error that its traceback does not show. */
export const ownFieldsOf = (exception: ExceptionData): [string, unknown][] =>
  unlinkedFieldsOf(exception).filter(
    ([, value]) => !holdsOnlyErrors(value) && sameAs(value) === undefined,
  )

/** Returns the path in a "[Same as path]" marker, which starts at the outermost error. */
const sameAs = (value: unknown): string | undefined =>
  typeof value === 'string' ? SAME_AS.exec(value)?.[1] : undefined

/** Returns the keys whose "[Same as ...]" markers point at `path`. */
const aliasesOf = (exception: ExceptionData, path: string): string[] =>
  Object.keys(exception).filter((key) => `.${sameAs(exception[key])}`.endsWith(`.${path}`))

function holdsOnlyErrors(value: unknown): boolean {
  const parts = typeof value === 'object' && value !== null ? Object.values(value) : []
  return isExceptionData(value) || (parts.length > 0 && parts.every(isExceptionData))
}

/** Returns the fields that are not shown as the heading, frames, site, causes or members. */
function unlinkedFieldsOf(exception: ExceptionData): [string, unknown][] {
  const earlier = new Set(earlierErrorsOf(exception).map(([link]) => link))
  return Object.entries(exception).filter(([key, value]) => {
    if (key === 'errors') return membersOf(exception).length === 0
    if (key === 'error' || key === 'suppressed') return !earlier.has(value)
    if (key === 'site') return siteOf(exception) === undefined
    if (key === 'value') return exception.nonError !== true || typeof exception.stack === 'string'
    return value !== undefined && !TRACEBACK_KEYS.has(key)
  })
}

function errorsAmong(fields: [string, unknown][], depth: number): [string, ExceptionData][] {
  return fields.flatMap(([key, value]): [string, ExceptionData][] => {
    if (isExceptionData(value)) return [[key, value]]
    if (typeof value !== 'object' || value === null || depth === MAX_FIELD_DEPTH) return []
    const within = errorsAmong(Object.entries(value), depth + 1)
    return within.map(([path, error]) => [`${key}.${path}`, error])
  })
}

// Errors also use `errors`, `error` and `suppressed` for plain data, such as a validator's
// findings. The two functions below tell that from linked errors.

function membersOf({ type, errors }: ExceptionData): unknown[] {
  if (!Array.isArray(errors)) return []
  return type === 'AggregateError' || errors.some(isExceptionData) ? errors : []
}

function earlierErrorsOf({ type, suppressed, error, cause }: ExceptionData): [unknown, Relation][] {
  const hasSuppressed = type === 'SuppressedError' || isExceptionData(suppressed)
  const links: [unknown, Relation][] = [
    [hasSuppressed ? suppressed : undefined, 'suppressed'],
    [hasSuppressed || isExceptionData(error) ? error : undefined, 'cause'],
    [cause ?? undefined, 'cause'],
  ]
  return links.filter(([link]) => link !== undefined)
}
