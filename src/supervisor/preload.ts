// Runs in each Node process under `lastword run`, before the program's own code.
import { subscribe } from 'node:diagnostics_channel'
import { fstatSync } from 'node:fs'
import path from 'node:path'
import { isMainThread } from 'node:worker_threads'
import { MEMORY_CHANNEL } from '../capture/memory/notice'
import { ENDING_CHANNEL, type EndingNotice } from '../lifecycle/process-events'
import { BIGINT_STATS } from '../output/descriptor'
import { isLauncher } from '../runtime/node'
import { patch } from '../runtime/patch'
import { MAILBOX, noteWriter, PROGRAM_STDOUT, writeMemoryNotice } from './mailbox'

const mailbox = process.env[MAILBOX]
if (mailbox && isMainThread && !isLauncher()) {
  // This is the program. What it starts in turn must not speak for it.
  delete process.env[MAILBOX]
  process.env[PROGRAM_STDOUT] = stdoutIdentity()
  try {
    keepSupervisorInformed(mailbox)
  } catch {
    // The supervisor has gone, or the folder is closed to this process. The program runs anyway.
  }
}

// A process whose output the program reads must not answer it with records.
if ([undefined, stdoutIdentity()].includes(process.env[PROGRAM_STDOUT])) require('../register')

function stdoutIdentity(): string {
  const { dev, ino } = fstatSync(1, BIGINT_STATS)
  return `${dev}:${ino}`
}

function keepSupervisorInformed(mailbox: string): void {
  const write = noteWriter(mailbox)
  if (!hasOwnReportFlags()) reportFatalErrorsTo(mailbox)
  const note = { pid: process.pid, reportFolder: path.resolve(process.report.directory) }
  write(note)
  subscribe(ENDING_CHANNEL, (ending) => write({ ...note, ending: ending as EndingNotice }))
  // A script may have run another program before this one.
  writeMemoryNotice(mailbox, undefined)
  subscribe(MEMORY_CHANNEL, (notice) => writeMemoryNotice(mailbox, notice))
}

function hasOwnReportFlags(): boolean {
  const { directory, filename, reportOnFatalError, reportOnSignal, reportOnUncaughtException } =
    process.report
  return Boolean(
    directory || filename || reportOnFatalError || reportOnSignal || reportOnUncaughtException,
  )
}

function reportFatalErrorsTo(directory: string): void {
  const { report } = process
  // With the network in it, a report waits for a DNS look-up of each open socket.
  Object.assign(report, { directory, reportOnFatalError: true, excludeNetwork: true })
  // A report that the program writes itself is its own, and goes where it would without us.
  patch(
    report,
    'writeReport',
    (writeReport) =>
      function (...args) {
        if (report.directory !== directory) return writeReport.apply(this, args)
        report.directory = ''
        try {
          return writeReport.apply(this, args)
        } finally {
          report.directory = directory
        }
      },
  )
}
