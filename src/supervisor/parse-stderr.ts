// Reads what a dying Node process has printed on stderr.

const FATAL_ERROR = /^(?:FATAL ERROR: |# Fatal (?=JavaScript|process))(.+)/gm
const STACK_HEADING = '----- JavaScript stack trace -----'
/** Node prints dozens of these lines of addresses, which would push the reason out of the record. */
const NATIVE_FRAME = /^ *\d+: (?:0x[\da-f]+|[\dA-F]{16})\b.*\n/gm
const NATIVE_FRAMES_KEPT = 8

const TAIL_LINES = 50
const TAIL_LENGTH = 8 * 1024

/** The message of the last fatal error of Node or V8. */
export const lastFatalError = (stderr: string): string | undefined =>
  [...stderr.matchAll(FATAL_ERROR)].at(-1)?.[1]?.trim()

/** The stack that Node prints when it aborts, for which it writes no report. */
export function printedStack(stderr: string): string[] {
  const start = stderr.lastIndexOf(STACK_HEADING)
  if (start === -1) return []
  const calls: string[] = []
  for (const line of stderr.slice(start + STACK_HEADING.length).split(/\r?\n/)) {
    if (/^\d+: /.test(line)) calls.push(line.replace(/^\d+:/, 'at').trimEnd())
    else if (line.trim() !== '') break
  }
  return calls
}

/** The end of stderr, as a record shows it. */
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
