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
import { FOLDER_VARIABLE, statusWriter, STDOUT_VARIABLE, writeMemoryNotice } from './shared-folder'

const folder = process.env[FOLDER_VARIABLE]
if (folder && isMainThread && !isLauncher()) {
  // This process is the program. Its child processes must not write over its status.
  delete process.env[FOLDER_VARIABLE]
  process.env[STDOUT_VARIABLE] = stdoutIdentity()
  try {
    reportToSupervisor(folder)
  } catch {
    // The supervisor has gone, or the folder is closed to this process. The program runs anyway.
  }
}

// A child with another stdout gets no captures: the program reads that output, and expects no records.
if ([undefined, stdoutIdentity()].includes(process.env[STDOUT_VARIABLE])) require('../register')

function stdoutIdentity(): string {
  const { dev, ino } = fstatSync(1, BIGINT_STATS)
  return `${dev}:${ino}`
}

function reportToSupervisor(folder: string): void {
  const write = statusWriter(folder)
  if (!hasOwnReportFlags()) reportFatalErrorsTo(folder)
  const status = { pid: process.pid, reportFolder: path.resolve(process.report.directory) }
  write(status)
  subscribe(ENDING_CHANNEL, (ending) => write({ ...status, ending: ending as EndingNotice }))
  // A script may have run another program before this one.
  writeMemoryNotice(folder, undefined)
  subscribe(MEMORY_CHANNEL, (notice) => writeMemoryNotice(folder, notice))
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
  // A report that the program writes itself is its own, and goes where it would without lastword.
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
