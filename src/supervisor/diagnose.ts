import { constants } from 'node:os'
import { LISTENER_THREW, UNSETTLED_AWAIT } from '../lifecycle/cause'
import { recentStopRequests, type SignalTimes } from '../lifecycle/stop-requests'
import { lastFatalError } from './parse-stderr'
import type { ProgramStatus } from './shared-folder'

type Signal = NodeJS.Signals

/** All that is known of how the child ended. */
export interface ChildExit {
  pid: number | undefined
  exitCode: number | undefined
  signal: Signal | undefined
  /** When the supervisor last got each signal. */
  received: SignalTimes
  programStatus: ProgramStatus | undefined
  stderr: string
}

export interface Diagnosis {
  level: 'fatal' | 'warn'
  /** The record has this as `err.type`. */
  type: string
  message: string
  signal: Signal | undefined
  /** Set where a lack of memory is the cause, or the likely one. */
  mayBeMemory?: boolean
}

/** These ask a program to stop, so to die of one is no crash. */
const GRACEFUL_SIGNALS: Signal[] = ['SIGTERM', 'SIGINT', 'SIGHUP']

const SIGNAL_CAUSES: Partial<Record<Signal, string>> = {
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
  [LISTENER_THREW]: "Node's code for an 'uncaughtException' listener that threw",
  [UNSETTLED_AWAIT]: "Node's code for a top-level await that never settled",
  126: "a shell's code for a command that cannot be run",
  127: "a shell's code for a command that was not found",
}

/** What the log should say of this ending. It is undefined for a wanted or an explained one. */
export function diagnose(exit: ChildExit): Diagnosis | undefined {
  const signal = exit.signal ?? signalInExitCode(exit)
  if (exit.exitCode === 0 || isExplained(exit, signal)) return undefined
  const [stopRequest] = recentStopRequests(exit.received)
  if (signal ? exit.received.has(signal) : stopRequest) return undefined

  const fatalError = lastFatalError(exit.stderr)
  if (fatalError && signal && /^SIG(?:ABRT|TRAP|ILL)$/.test(signal)) {
    return /out of memory|\bOOM\b|invalid (?:size|table size|array length)/i.test(fatalError)
      ? {
          ...crash('OutOfMemory', `ran out of memory (${signal}): ${fatalError}`, signal),
          mayBeMemory: true,
        }
      : crash('FatalError', `died of a fatal error in Node (${signal}): ${fatalError}`, signal)
  }
  if (!signal) {
    const cause = EXIT_CAUSES[exit.exitCode ?? 0] ?? 'it logged no reason'
    return crash('ProcessExited', `exited with code ${exit.exitCode}: ${cause}`, signal)
  }
  if (GRACEFUL_SIGNALS.includes(signal)) {
    return { ...crash('ProcessStopped', `was stopped by ${signal}`, signal), level: 'warn' }
  }
  const request = signal === 'SIGKILL' && stopRequest
  const cause = request ? `it did not stop in time after ${request}` : SIGNAL_CAUSES[signal]
  const killed = crash(
    'ProcessKilled',
    `was killed by ${signal}${cause ? `: ${cause}` : ''}`,
    signal,
  )
  return { ...killed, mayBeMemory: signal === 'SIGKILL' && !request }
}

function crash(type: string, what: string, signal: Signal | undefined): Diagnosis {
  return { level: 'fatal', type, message: `The process ${what}`, signal }
}

/** A shell exits with 128 + n when its command dies of signal n. The program's own code is just a code. */
function signalInExitCode({
  exitCode = 0,
  pid,
  programStatus,
  received,
}: ChildExit): Signal | undefined {
  const signals = Object.keys(constants.signals) as Signal[]
  const signal = signals.find((name) => constants.signals[name] === exitCode - 128)
  if (!signal || received.has(signal) || GRACEFUL_SIGNALS.includes(signal)) return signal
  // On Windows, Node aborts by exiting with 134.
  const isOwnCode = programStatus?.pid === pid && process.platform !== 'win32'
  return isOwnCode ? undefined : signal
}

/** Whether the program logged this very ending, and not one that a script around it outlived. */
function isExplained(
  { programStatus, pid, exitCode, signal: killedBy }: ChildExit,
  signal?: Signal,
): boolean {
  const ending = programStatus?.ending
  if (!ending?.explained) return false
  if (ending.signal !== undefined) return ending.signal === signal
  return killedBy === undefined && (programStatus?.pid === pid || ending.code === exitCode)
}
