import { readFileSync, statSync } from 'node:fs'
import path from 'node:path'
import { file } from '../../transports/files/file'
import { maskArguments } from '../capture/exceptions/process-fields'
import type { MemoryNotice } from '../capture/memory/notice'
import { createLogger } from '../index'
import { type InternalLogger, POLICY } from '../logger/internals'
import { endingReport } from '../logger/report'
import { serializeException } from '../record/exception'
import { tryGet } from '../record/read'
import type { Fields } from '../record/types'
import { fingerprint } from '../traceback/fingerprint'
import { printedStack, tailOf } from './parse-stderr'
import type { ChildExit, Diagnosis } from './diagnose'

const MAX_REPORT_BYTES = 64 * 1024 * 1024

/** What the record says beyond the diagnosis. */
export interface RunDetails {
  command: string[]
  /** The file of `--log`. */
  log: string | undefined
  /** The file name of Node's diagnostic report, if it has written one. */
  reportName: string | undefined
  /** How long the child ran, in seconds. */
  uptime: number
  /** What captureMemory() found, if that may explain the exit. */
  finding: MemoryNotice | undefined
}

/** Logs how the child ended. The logger is made this late because the log may have been rotated. */
export async function logChildExit(
  { level, type, message, signal }: Diagnosis,
  { pid, exitCode, programStatus, stderr }: ChildExit,
  { command, log, reportName, uptime, finding }: RunDetails,
): Promise<void> {
  const logger = createLogger({ transports: log === undefined ? undefined : [file({ path: log })] })
  const instance = logger as unknown as InternalLogger
  const { masker } = instance[POLICY]
  const report =
    programStatus && reportName
      ? readReport(path.resolve(programStatus.reportFolder, reportName))
      : undefined
  const printed = signal === 'SIGABRT' ? printedStack(stderr) : []
  const calls = report?.stack.length ? report.stack : printed
  const error = Object.assign(new Error(message), {
    name: type,
    stack: [`${type}: ${message}`, ...calls].join('\n    '),
    // `code` is part of the fingerprint, which would otherwise be the same for all exit codes.
    code: signal ?? exitCode,
  })
  const exception = level === 'fatal' ? serializeException(error) : undefined
  if (exception?.frames.length === 0 && finding) {
    // The frames' source is not read again, because only the program knows all that it masks.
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
      childPid: programStatus?.pid ?? pid,
      command: maskArguments(command, masker),
      uptime,
      heap: report?.heap,
      memory: finding?.memory,
      stderr: tailOf(masker.maskText(stderr)),
    },
  })
  record.ensureWritten()
  await logger.close()
  record.printIfLost()
}

/** The few parts of a diagnostic report that may be logged. The rest holds the environment. */
interface ReportSummary {
  /** Lines of the form `at name (file:1:2)`, newest first. */
  stack: string[]
  heap: Fields
}

/** Reads Node's diagnostic report. The result is undefined unless it is that of a fatal error. */
function readReport(file: string): ReportSummary | undefined {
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
