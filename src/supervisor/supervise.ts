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
import { MAILBOX, PROGRAM_STDOUT, readMemoryNotice, readNote } from './mailbox'
import { recordDeath } from './record'
import { dieBy, Relay } from './signals'
import { StderrTap } from './stderr'
import { type Death, judge } from './verdict'

type CommandLine = [program: string, ...args: string[]]
/** Tells the user of a problem of the supervisor's own. */
type Say = (text: string) => void
type Status = Pick<Death, 'exitCode' | 'signal'>

// As in a shell.
const NOT_RUNNABLE = 126
const NOT_FOUND = 127

/** Runs the command, records its death if that is called for, and ends as it did. */
export async function supervise(
  command: CommandLine,
  logFlag: string | undefined,
  say: Say,
): Promise<number> {
  // The program may change its folder before it starts another.
  const log = logFlag === undefined ? undefined : path.resolve(logFlag)
  const relay = new Relay()
  const mailbox = makeMailbox(say)
  let status: Status
  try {
    status = await attend(command, log, mailbox, relay, say)
  } finally {
    if (mailbox) rmSync(mailbox, { recursive: true, force: true })
  }
  await new Promise((flushed) => process.stderr.write('', flushed))
  return status.signal ? dieBy(status.signal) : (status.exitCode ?? 1)
}

async function attend(
  command: CommandLine,
  log: string | undefined,
  mailbox: string | undefined,
  relay: Relay,
  say: Say,
): Promise<Status> {
  const [program, ...args] = command
  // Opening our stderr makes it non-blocking, and the child's stdout may be the same pipe. Starting
  // the child undoes that, so it has to come second.
  void process.stderr
  const startedAt = now()
  let child
  try {
    child = spawn(program, args, {
      env: childEnvironment(log, mailbox),
      stdio: ['inherit', 'inherit', 'pipe'],
    })
    await once(child, 'spawn')
  } catch (error) {
    const isMissing = tryGet(error, 'code') === 'ENOENT'
    say(`cannot run ${program}: ${isMissing ? 'command not found' : messageOf(error)}`)
    return { exitCode: isMissing ? NOT_FOUND : NOT_RUNNABLE, signal: undefined }
  }
  relay.serve(child)
  child.on('error', (error) => say(`cannot signal ${program}: ${error.message}`))
  const tap = new StderrTap(child.stderr, mailbox)
  await new Promise((exited) => child.on('exit', exited))

  const uptime = Math.round(now() - startedAt) / 1000
  const death: Death = {
    pid: child.pid,
    exitCode: child.exitCode ?? undefined,
    signal: child.signalCode ?? undefined,
    received: relay.received,
    stderr: await tap.finish(),
    note: mailbox === undefined ? undefined : readNote(mailbox),
  }
  const verdict = judge(death)
  if (verdict) {
    const finding = mailbox && verdict.mayBeMemory ? readMemoryNotice(mailbox) : undefined
    const circumstances = { command, log, reportName: tap.reportName, uptime, finding }
    await recordDeath(verdict, death, circumstances).catch((error: unknown) =>
      say(`${verdict.message}. That was not logged: ${messageOf(error)}`),
    )
  }
  return death
}

/** Throws if the log cannot be opened. Better to hear of it now than when there is a crash to log. */
export async function checkWritable(logFlag: string | undefined): Promise<void> {
  const log = logFlag === undefined ? envVariable('LOG_FILE') : path.resolve(logFlag)
  if (log === undefined) return
  await createLogger({ level: 'silent', transports: [file({ path: log })] }).close()
}

function makeMailbox(say: Say): string | undefined {
  try {
    return mkdtempSync(path.resolve(os.tmpdir(), 'lastword-run-'))
  } catch (error) {
    const cost = 'so a crash may be logged twice, and without heap figures'
    say(`TMPDIR cannot be written to, ${cost}: ${messageOf(error)}`)
    return undefined
  }
}

function childEnvironment(log: string | undefined, mailbox: string | undefined): NodeJS.ProcessEnv {
  // --import would send a CommonJS program through the loader of ES modules, and change its timing.
  const preload = `--require "${path.join(__dirname, 'preload.js').replace(/["\\]/g, '\\$&')}"`
  const { NODE_OPTIONS = '', LOG_FILE } = process.env
  return {
    ...process.env,
    NODE_OPTIONS: `${preload} ${NODE_OPTIONS}`.trimEnd(),
    LOG_FILE: log ?? LOG_FILE,
    [MAILBOX]: mailbox,
    [PROGRAM_STDOUT]: undefined,
  }
}
