import { constants } from 'node:os'
import { now } from '../output/clock'
import type { Note } from './mailbox'

type Signal = NodeJS.Signals

/** All that is known of how the child ended. */
export interface Death {
  pid: number | undefined
  exitCode: number | undefined
  signal: Signal | undefined
  /** When the supervisor last got each signal. */
  received: ReadonlyMap<Signal, number>
  note: Note | undefined
  stderr: string
}

export interface Verdict {
  level: 'fatal' | 'warn'
  /** Stands in for the class of an error. */
  type: string
  message: string
  signal: Signal | undefined
  /** Set where a lack of memory is the cause, or the likely one. */
  mayBeMemory?: boolean
}

/** An exit this soon after a request to stop is the answer to it. Kubernetes waits 30 s, systemd 90. */
const STOP_WINDOW_MS = 120_000

/** SIGHUP is not among them: to a program that survives it, it means "reload". */
const STOP_REQUESTS: Signal[] = ['SIGTERM', 'SIGINT', 'SIGQUIT', 'SIGBREAK']
const POLITE: Signal[] = ['SIGTERM', 'SIGINT', 'SIGHUP']

const CAUSES: Partial<Record<Signal, string>> = {
  SIGKILL:
    "the usual senders are the kernel's out-of-memory killer, a container's memory limit and kill -9",
  SIGSEGV: 'a segmentation fault, most likely in a native addon',
  SIGBUS: 'a bus error, most likely in a native addon or from a mapped file that was cut short',
  SIGABRT: 'it aborted, by process.abort() or a failed check in native code',
  SIGILL: 'an illegal instruction, from a failed check in V8 or an addon built for another CPU',
  SIGTRAP: 'a failed check in V8 or an addon, or a throw under --abort-on-uncaught-exception',
  SIGFPE: 'an arithmetic fault in native code',
  SIGSYS: 'a system call that its sandbox forbids',
  SIGXCPU: 'it used up its limit of CPU time',
  SIGXFSZ: 'it wrote past its limit of file size',
  SIGPIPE: 'the reader of its output went away',
}

const EXIT_CAUSES: Record<number, string> = {
  7: "Node's code for an 'uncaughtException' listener that threw",
  13: "Node's code for a top-level await that never settled",
  126: "a shell's code for a command that cannot be run",
  127: "a shell's code for a command that was not found",
}

const FATAL_ERROR = /^(?:FATAL ERROR: |# Fatal (?=JavaScript|process))(.+)/gm

/** What the log should say of this ending. Nothing, if it was wanted or is explained already. */
export function judge(death: Death): Verdict | undefined {
  const signal = death.signal ?? signalBehind(death)
  if (death.exitCode === 0 || isExplained(death, signal)) return undefined
  if (signal ? death.received.has(signal) : stopRequest(death)) return undefined

  const fatalError = [...death.stderr.matchAll(FATAL_ERROR)].at(-1)?.[1]?.trim()
  if (fatalError && signal && /^SIG(?:ABRT|TRAP|ILL)$/.test(signal)) {
    return /out of memory|\bOOM\b|invalid (?:size|table size|array length)/i.test(fatalError)
      ? {
          ...crash('OutOfMemory', `ran out of memory (${signal}): ${fatalError}`, signal),
          mayBeMemory: true,
        }
      : crash('FatalError', `died of a fatal error in Node (${signal}): ${fatalError}`, signal)
  }
  if (!signal) {
    const cause = EXIT_CAUSES[death.exitCode ?? 0] ?? 'it logged no reason'
    return crash('ProcessExited', `exited with code ${death.exitCode}: ${cause}`, signal)
  }
  if (POLITE.includes(signal)) {
    return { ...crash('ProcessStopped', `was stopped by ${signal}`, signal), level: 'warn' }
  }
  const request = signal === 'SIGKILL' && stopRequest(death)
  const cause = request ? `it did not stop in time after ${request}` : CAUSES[signal]
  const killed = crash(
    'ProcessKilled',
    `was killed by ${signal}${cause ? `: ${cause}` : ''}`,
    signal,
  )
  return { ...killed, mayBeMemory: signal === 'SIGKILL' && !request }
}

function crash(type: string, what: string, signal: Signal | undefined): Verdict {
  return { level: 'fatal', type, message: `The process ${what}`, signal }
}

/** A shell exits with 128 + n when its command dies of signal n. The program's own code is just a code. */
function signalBehind({ exitCode = 0, pid, note, received }: Death): Signal | undefined {
  const signals = Object.keys(constants.signals) as Signal[]
  const signal = signals.find((name) => constants.signals[name] === exitCode - 128)
  if (!signal || received.has(signal) || POLITE.includes(signal)) return signal
  // On Windows, Node aborts by exiting with 134.
  const isOwnCode = note?.pid === pid && process.platform !== 'win32'
  return isOwnCode ? undefined : signal
}

/** Whether the program logged this very ending, and not one that a script around it outlived. */
function isExplained({ note, pid, exitCode, signal: actual }: Death, signal?: Signal): boolean {
  const ending = note?.ending
  if (!ending?.explained) return false
  if (ending.signal !== undefined) return ending.signal === signal
  return actual === undefined && (note?.pid === pid || ending.code === exitCode)
}

function stopRequest({ received }: Death): Signal | undefined {
  return STOP_REQUESTS.find((one) => now() - (received.get(one) ?? -Infinity) < STOP_WINDOW_MS)
}
