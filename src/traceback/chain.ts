import { isObject } from '../options/check'
import type { ExceptionData } from './types'

/** How a link led to the one after it. */
export type Relation = 'cause' | 'suppressed'

/** One step of a chain: an exception, or the plain value or marker that stood in its place. */
export type Link = { leadsOn?: Relation } & (
  { exception: ExceptionData; members: Link[][] } | { marker: string } | { value: unknown }
)

/** Data that was read back from a log has passed no limits of ours. */
const MAX_LINKS = 1000
const MAX_GROUP_DEPTH = 16

const MARKER = /^\[(?:Circular|cut\b.*|unreadable\b.*)\]$/is

export function isExceptionData(value: unknown): value is ExceptionData {
  try {
    if (!isObject(value)) return false
    const { type, message, frames } = value
    return typeof type === 'string' && typeof message === 'string' && Array.isArray(frames)
  } catch {
    return false
  }
}

/** An exception and all that led to it, in the order it happened. A group's members are chains. */
export function chainOf(exception: ExceptionData, followLinks = true): Link[] {
  if (!followLinks) return [{ exception, members: [] }]
  const ancestors = new Set<unknown>()
  let remaining = MAX_LINKS

  function walk(value: unknown, depth: number, leadsOn?: Relation): Link[] {
    if (remaining-- <= 0) return [{ marker: '[cut: more errors]', leadsOn }]
    if (ancestors.has(value)) return [{ marker: '[Circular]', leadsOn }]
    if (typeof value === 'string' && MARKER.test(value)) return [{ marker: value, leadsOn }]
    return isExceptionData(value) ? walkException(value, depth, leadsOn) : [{ value, leadsOn }]
  }

  function walkException(exception: ExceptionData, depth: number, leadsOn?: Relation): Link[] {
    ancestors.add(exception)
    const earlier = earlierThan(exception).flatMap(([link, how]) => walk(link, depth, how))
    const members = walkGroup(membersOf(exception), depth + 1)
    ancestors.delete(exception)
    return [...earlier, { exception, members, leadsOn }]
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

// Errors also use these names for plain data, such as a validator's list of complaints.

function membersOf({ type, errors }: ExceptionData): unknown[] {
  if (!Array.isArray(errors)) return []
  return type === 'AggregateError' || errors.some(isExceptionData) ? errors : []
}

function earlierThan({ type, suppressed, error, cause }: ExceptionData): [unknown, Relation][] {
  const hasSuppressed = type === 'SuppressedError' || isExceptionData(suppressed)
  const links: [unknown, Relation][] = [
    [hasSuppressed ? suppressed : undefined, 'suppressed'],
    [hasSuppressed || isExceptionData(error) ? error : undefined, 'cause'],
    [cause ?? undefined, 'cause'],
  ]
  return links.filter(([link]) => link !== undefined)
}
