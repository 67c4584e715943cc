import { findSourceMap } from 'node:module'
import type { Frame } from '../../traceback/types'
import type { ProfileNode } from './profiler'

const MAX_HOLDERS = 5
/** A function with less than this share of the samples is noise. */
const LEAST_SHARE = 0.02

/** A function's share of a profile. */
export interface Allocator {
  bytes: number
  /** The stack by which it allocated the most, as the lines of a trace. Its own line is the first. */
  calls: string[]
}

/** Gives the frame for one line of a stack trace, after source maps. */
export type Locate = (call: string) => Frame | undefined

/**
 * The functions that hold the most, largest first. A sample counts for the newest frame of the
 * application in its stack, or for the newest with a file if the application has none there.
 * `running` has the lines of the present stack, if the thread was interrupted.
 */
export function topAllocators(root: ProfileNode, running: string[], locate: Locate): Allocator[] {
  /** Bytes by the holder's stack line, and within that by the whole stack. */
  const stacks = new Map<string, Map<string, number>>()
  let total = 0

  // V8 keeps at most 128 frames of a sample, which bounds the recursion.
  function visit(node: ProfileNode, callers: string, appCalls: string | undefined): void {
    const call = callOf(node, running, locate)
    const calls = call === undefined ? callers : `${call}\n${callers}`
    const own = call !== undefined && locate(call)?.inApp ? calls : appCalls
    const holding = own ?? calls
    if (node.selfSize > 0 && holding !== '') {
      const holder = holding.slice(0, holding.indexOf('\n'))
      const sizes = stacks.get(holder) ?? new Map<string, number>()
      stacks.set(holder, sizes.set(holding, (sizes.get(holding) ?? 0) + node.selfSize))
      total += node.selfSize
    }
    for (const child of node.children) visit(child, calls, own)
  }
  visit(root, '', undefined)

  return [...stacks.values()]
    .map((sizes) => [...sizes].sort(([, a], [, b]) => b - a))
    .map((sizes) => ({ sizes, bytes: sizes.reduce((sum, [, bytes]) => sum + bytes, 0) }))
    .filter(({ bytes }) => bytes >= total * LEAST_SHARE)
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, MAX_HOLDERS)
    .map(({ sizes, bytes }) => ({ bytes, calls: sizes[0]![0].trimEnd().split('\n') }))
}

/** The line of a stack trace for where a function begins. Built-ins have none. */
function callOf({ callFrame }: ProfileNode, running: string[], locate: Locate): string | undefined {
  const { functionName, url, lineNumber, columnNumber } = callFrame
  if (url === '') return undefined
  if (functionName === '' && lineNumber <= 0 && columnNumber <= 0) {
    // A file's top level begins at line 1, which says nothing, so the running line is preferred.
    const file = locate(`    at ${url}`)?.file
    const isInFile = (call: string): boolean => call.includes(url) || locate(call)?.file === file
    return running.findLast(isInFile) ?? `    at ${url}`
  }
  // Node maps the stacks of errors, which is the only way to the source under a loader such as tsx.
  const map = process.sourceMapsEnabled ? findSourceMap(url) : undefined
  const entry = map?.findEntry(lineNumber, columnNumber)
  const place =
    entry && 'originalSource' in entry
      ? `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`
      : `${url}:${lineNumber + 1}:${columnNumber + 1}`
  // A function's name can be any text, such as a key that a client has sent.
  const name = functionName.replace(/\p{Control}/gu, '?')
  return name === '' ? `    at ${place}` : `    at ${name} (${place})`
}
