import { readFileSync, statSync } from 'node:fs'
import { tryGet } from '../record/read'
import type { Fields } from '../record/types'

const MAX_REPORT_BYTES = 64 * 1024 * 1024

const PRINTED_STACK = /^-{5} JavaScript stack trace -{5}\s+((?:\d+: .*\s*)+)$/m
/** Dozens of lines of addresses, which would push the reason out of the record. */
const NATIVE_FRAME = /^ *\d+: (?:0x[\da-f]+|[\dA-F]{16})\b.*\n/gm
const NATIVE_FRAMES_KEPT = 8

const TAIL_LINES = 50
const TAIL_LENGTH = 8 * 1024

/** The few parts of a diagnostic report that may be logged. The rest holds the environment. */
export interface ReportFacts {
  /** Lines of the form `at name (file:1:2)`, newest first. */
  stack: string[]
  heap: Fields
}

/** Undefined unless the file is the report of a fatal error. */
export function readReport(file: string): ReportFacts | undefined {
  let report: unknown
  try {
    if (statSync(file).size > MAX_REPORT_BYTES) return undefined
    report = JSON.parse(readFileSync(file, 'utf8'))
  } catch {
    // The process died while it wrote the report.
    return undefined
  }
  const part = (...keys: string[]): unknown => keys.reduce(tryGet, report)
  if (!/^(?:OOM|Fatal)Error$/.test(String(part('header', 'trigger')))) return undefined
  const lines = part('javascriptStack', 'stack')
  return {
    stack: (Array.isArray(lines) ? lines.map(String) : []).filter((line) => line.startsWith('at ')),
    heap: {
      used: part('javascriptHeap', 'usedMemory'),
      total: part('javascriptHeap', 'totalMemory'),
      limit: part('javascriptHeap', 'memoryLimit'),
      external: part('javascriptHeap', 'externalMemory'),
      rss: part('resourceUsage', 'rss'),
    },
  }
}

/** The stack that Node prints when it aborts, for which it writes no report. */
export function printedStack(stderr: string): string[] {
  const last = stderr.slice(stderr.lastIndexOf('----- JavaScript stack trace'))
  const lines = PRINTED_STACK.exec(last)?.[1]?.trim().split(/\r?\n/) ?? []
  return lines.map((line) => line.replace(/^\d+:/, 'at'))
}

/** What a record shows of stderr. */
export function tailOf(stderr: string): string | undefined {
  const total = stderr.match(NATIVE_FRAME)?.length ?? 0
  let seen = 0
  const shortened = stderr.replace(NATIVE_FRAME, (line) => {
    if (++seen <= NATIVE_FRAMES_KEPT) return line
    return seen === total ? `[cut: ${total - NATIVE_FRAMES_KEPT} more native frames]\n` : ''
  })
  const lines = shortened.trimEnd().split('\n')
  return lines.slice(-TAIL_LINES).join('\n').slice(-TAIL_LENGTH) || undefined
}
