import path from 'node:path'
import { file } from '../../transports/files/file'
import { maskArguments } from '../capture/exceptions/runtime'
import type { MemoryNotice } from '../capture/memory/notice'
import { createLogger } from '../index'
import { type InternalLogger, POLICY } from '../logger/internals'
import { endingReport } from '../logger/report'
import { serializeException } from '../record/exception'
import { fingerprint } from '../traceback/fingerprint'
import { printedStack, readReport, tailOf } from './evidence'
import type { Death, Verdict } from './verdict'

export interface Circumstances {
  command: string[]
  /** The file of `--log`. */
  log: string | undefined
  reportName: string | undefined
  /** In seconds. */
  uptime: number
  /** What captureMemory() found, if that may explain the death. */
  finding: MemoryNotice | undefined
}

/** The logger is made only now, so that it opens the file that the path names by now. */
export async function recordDeath(
  { level, type, message, signal }: Verdict,
  { pid, exitCode, note, stderr }: Death,
  { command, log, reportName, uptime, finding }: Circumstances,
): Promise<void> {
  const logger = createLogger({ transports: log === undefined ? undefined : [file({ path: log })] })
  const instance = logger as unknown as InternalLogger
  const { masker } = instance[POLICY]
  const facts =
    note && reportName ? readReport(path.resolve(note.reportFolder, reportName)) : undefined
  const printed = signal === 'SIGABRT' ? printedStack(stderr) : []
  const calls = facts?.stack.length ? facts.stack : printed
  const error = Object.assign(new Error(message), {
    name: type,
    stack: [`${type}: ${message}`, ...calls].join('\n    '),
    // The fingerprint goes by it, and would otherwise take all exit codes for one.
    code: signal ?? exitCode,
  })
  const exception = level === 'fatal' ? serializeException(error) : undefined
  if (exception?.frames.length === 0 && finding) {
    // They are not read again from the files, because only the program knows all that it masks.
    exception.frames = finding.frames
    exception.fingerprint = fingerprint({ type, message, code: error.code, frames: finding.frames })
  }
  const record = endingReport(instance, {
    level,
    origin: 'supervisor',
    message: masker.maskText(message),
    exception,
    fields: {
      signal,
      exitCode,
      childPid: note?.pid ?? pid,
      command: maskArguments(command, masker),
      uptime,
      heap: facts?.heap,
      memory: finding?.memory,
      stderr: tailOf(masker.maskText(stderr)),
    },
  })
  record.ensureWritten()
  await logger.close()
  record.printIfLost()
}
