// `lastword run`. The supervisor starts the command with preload.ts in each of its Node processes,
// and forwards signals and stderr. When the child has ended, diagnose() says whether that needs a
// record, and logChildExit() writes it.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { file } from '../../transports/files/file'
import { createLogger } from '../index'
import { envVariable } from '../logger/environment'
import { now } from '../output/clock'
import { messageOf, tryGet } from '../record/read'
import { FOLDER_VARIABLE, readMemoryNotice, readStatus, STDOUT_VARIABLE } from './shared-folder'
import { logChildExit } from './record'
import { repeatChildSignal, SignalForwarder } from './forward-signals'
import { StderrForwarder } from './forward-stderr'
import { type ChildExit, diagnose } from './diagnose'

type CommandLine = [program: string, ...args: string[]]
/** Tells the user of a problem of the supervisor's own. */
type Warn = (text: string) => void
type ExitStatus = Pick<ChildExit, 'exitCode' | 'signal'>

// These are the exit codes of a shell.
const NOT_RUNNABLE = 126
const NOT_FOUND = 127

/** Runs the command, logs its end if that is called for, and ends as it did. */
export async function supervise(
  command: CommandLine,
  logFlag: string | undefined,
  warn: Warn,
): Promise<number> {
  // The program may change its folder before it starts another.
  const log = logFlag === undefined ? undefined : path.resolve(logFlag)
  const signals = new SignalForwarder()
  const folder = makeSharedFolder(warn)
  let status: ExitStatus
  try {
    status = await runChild(command, log, folder, signals, warn)
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true })
  }
  await new Promise((flushed) => process.stderr.write('', flushed))
  return status.signal ? repeatChildSignal(status.signal) : (status.exitCode ?? 1)
}

async function runChild(
  command: CommandLine,
  log: string | undefined,
  folder: string | undefined,
  signals: SignalForwarder,
  warn: Warn,
): Promise<ExitStatus> {
  const [program, ...args] = command
  // Opening process.stderr makes it non-blocking, and the child's stdout may be the same pipe.
  // Starting the child undoes that, so it has to come second.
  void process.stderr
  const startedAt = now()
  let child
  try {
    child = spawn(program, args, {
      env: childEnvironment(log, folder),
      stdio: ['inherit', 'inherit', 'pipe'],
    })
    await once(child, 'spawn')
  } catch (error) {
    const isMissing = tryGet(error, 'code') === 'ENOENT'
    warn(`cannot run ${program}: ${isMissing ? 'command not found' : messageOf(error)}`)
    return { exitCode: isMissing ? NOT_FOUND : NOT_RUNNABLE, signal: undefined }
  }
  signals.forwardTo(child)
  child.on('error', (error) => warn(`cannot signal ${program}: ${error.message}`))
  const stderr = new StderrForwarder(child.stderr, folder)
  await new Promise((exited) => child.on('exit', exited))

  const uptime = Math.round(now() - startedAt) / 1000
  const exit: ChildExit = {
    pid: child.pid,
    exitCode: child.exitCode ?? undefined,
    signal: child.signalCode ?? undefined,
    received: signals.received,
    stderr: await stderr.finish(),
    programStatus: folder === undefined ? undefined : readStatus(folder),
  }
  const diagnosis = diagnose(exit)
  if (diagnosis) {
    const finding = folder && diagnosis.mayBeMemory ? readMemoryNotice(folder) : undefined
    const details = { command, log, reportName: stderr.reportName, uptime, finding }
    await logChildExit(diagnosis, exit, details).catch((error: unknown) =>
      warn(`${diagnosis.message}. That was not logged: ${messageOf(error)}`),
    )
  }
  return exit
}

/** Throws if the log cannot be opened. The user should learn that before there is a crash to log. */
export async function checkWritable(logFlag: string | undefined): Promise<void> {
  const log = logFlag === undefined ? envVariable('LOG_FILE') : path.resolve(logFlag)
  if (log === undefined) return
  await createLogger({ level: 'silent', transports: [file({ path: log })] }).close()
}

function makeSharedFolder(warn: Warn): string | undefined {
  try {
    return mkdtempSync(path.resolve(os.tmpdir(), 'lastword-run-'))
  } catch (error) {
    const cost = 'so a crash may be logged twice, and without heap figures'
    warn(`TMPDIR cannot be written to, ${cost}: ${messageOf(error)}`)
    return undefined
  }
}

function childEnvironment(log: string | undefined, folder: string | undefined): NodeJS.ProcessEnv {
  // --import would send a CommonJS program through the loader of ES modules, and change its timing.
  const preload = `--require "${path.join(__dirname, 'preload.js').replace(/["\\]/g, '\\$&')}"`
  const { NODE_OPTIONS = '', LOG_FILE } = process.env
  return {
    ...process.env,
    NODE_OPTIONS: `${preload} ${NODE_OPTIONS}`.trimEnd(),
    LOG_FILE: log ?? LOG_FILE,
    [FOLDER_VARIABLE]: folder,
    [STDOUT_VARIABLE]: undefined,
  }
}
