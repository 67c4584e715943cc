// worker() finds the target, WorkerSink feeds it through a ThreadHandle, and main.ts runs it.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { workerData } from 'node:worker_threads'
import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import { threadProgram } from '../../src/output/thread'
import type { Transport, TransportOptions } from '../../src/output/transport'
import { stderr } from '../standard'
import type { ThreadData } from './protocol'

export interface WorkerOptions extends TransportOptions {
  /** A pino transport: a package, a path relative to the calling file, or a file URL. */
  target: string | URL
  /** The transport's own options. They are copied to its thread, so they cannot hold functions. */
  options?: object
  /** Node's flags for the thread, such as a loader. It inherits none. */
  execArgv?: string[]
}

const CALLERS_TRIED = 10

const RULES: is.Rules<WorkerOptions> = {
  target: is.required(
    is.rule('a package or a path', (value) => is.text.accepts(value) || value instanceof URL),
  ),
  options: is.object,
  execArgv: is.listOf(is.text),
  level: levelRule,
}

/**
 * Runs any pino transport in a thread of its own.
 *
 * @example
 * const loki = worker({ target: 'pino-loki', options: { host: 'http://localhost:3100' } })
 * createLogger({ transports: [stdout(), loki] }).info('started')
 */
export function worker(options: WorkerOptions): Transport {
  is.checkOptions('worker', options, RULES)
  const { level, execArgv = [] } = options
  // A transport that imports the module which sets it up would start threads without end.
  if ((workerData as Partial<ThreadData> | null)?.lastwordJob) return stderr({ level })
  const program = threadProgram('worker', 'transports/worker/main.js')
  const target = resolveTarget(String(options.target))
  const threadOptions = { program, target, options: copy(options.options), execArgv }
  const { WorkerSink } = require('./sink') as typeof import('./sink')
  return new WorkerSink(`worker(${String(options.target)})`, threadOptions, level)
}

function copy(options: object = {}): Record<string, unknown> {
  try {
    return structuredClone({ ...options })
  } catch (cause) {
    throw new TypeError(
      'worker: "options" takes plain data that can be copied to a thread, and so no functions.',
      { cause },
    )
  }
}

/** Finds a transport as pino does: from each file on the stack of the call to worker(). */
function resolveTarget(target: string): string {
  if (target.startsWith('file:') && existsSync(fileURLToPath(target))) return target
  // lastword's own folder comes last. Under pnpm, only it can see pino-roll and pino-pretty.
  const ownFile = target.startsWith('.') ? [] : [__filename]
  for (const origin of [...callingFiles(), path.join(process.cwd(), '_'), ...ownFile]) {
    try {
      const found = createRequire(origin).resolve(target)
      if (path.isAbsolute(found)) return pathToFileURL(found).href
    } catch {
      // The target may resolve from the next file.
    }
  }
  throw new Error(
    `worker: "target" takes an installed package or a file, but ${target} was not found.`,
  )
}

function callingFiles(): string[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  try {
    Error.stackTraceLimit = CALLERS_TRIED
    Error.prepareStackTrace = (_, sites) => sites
    Error.captureStackTrace(holder, worker)
    return (holder.stack ?? []).flatMap((site) => site.getFileName() ?? [])
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}
