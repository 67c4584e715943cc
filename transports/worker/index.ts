import { workerData } from 'node:worker_threads'
import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import { threadProgram } from '../../src/output/thread'
import type { Transport, TransportOptions } from '../../src/output/transport'
import { stderr } from '../standard'
import type { ThreadData } from './protocol'
import { resolveTarget } from './resolve'

export interface WorkerOptions extends TransportOptions {
  /** A pino transport: a package, a path relative to the calling file, or a file URL. */
  target: string | URL
  /** The transport's own options. They are copied to its thread, so they cannot hold functions. */
  options?: object
  /** Node's flags for the thread, such as a loader. It inherits none. */
  execArgv?: string[]
}

const RULES: is.Rules<WorkerOptions> = {
  target: is.required(
    is.rule('a package or a path', (value) => is.text.accepts(value) || value instanceof URL),
  ),
  options: is.object,
  execArgv: is.listOf(is.text),
  level: levelRule,
}

/** Runs any pino transport in a thread of its own. */
export function worker(options: WorkerOptions): Transport {
  is.checkOptions('worker', options, RULES)
  const { level, execArgv = [] } = options
  // A transport that imports the module which sets it up would start threads without end.
  if ((workerData as Partial<ThreadData> | null)?.lastwordJob) return stderr({ level })
  const program = threadProgram('worker', 'transports/worker/main.js')
  const target = resolveTarget(String(options.target), worker)
  const recipe = { program, target, options: copy(options.options), execArgv }
  const { WorkerSink } = require('./sink') as typeof import('./sink')
  return new WorkerSink(`worker(${String(options.target)})`, recipe, level)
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
