// worker() finds the target, WorkerSink feeds it through a ThreadHandle, and main.ts runs it.
import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import { threadProgram } from '../../src/output/thread'
import type { Transport, TransportOptions } from '../../src/output/transport'
import { stderr } from '../standard'
import { copyOptions, isTransportThread, resolveTarget, targetRule } from './target'

export interface WorkerOptions extends TransportOptions {
  /** A pino transport: a package, a path relative to the calling file, or a file URL. */
  target: string | URL
  /** The transport's own options. They are copied to its thread, so they cannot hold functions. */
  options?: object
  /** Node's flags for the thread, such as a loader. It inherits none. */
  execArgv?: string[]
}

const RULES: is.Rules<WorkerOptions> = {
  target: is.required(targetRule),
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
  if (isTransportThread()) return stderr({ level })
  const program = threadProgram('worker', 'transports/worker/main.js')
  const target = String(options.target)
  const stage = {
    url: resolveTarget('worker', 'target', target),
    options: copyOptions('worker', 'options', { ...options.options, pinoWillSendConfig: true }),
  }
  const { WorkerSink } = require('./sink') as typeof import('./sink')
  const threadOptions = { program, stages: [stage], worker: { execArgv } }
  return new WorkerSink(`worker(${target})`, threadOptions, { level })
}
