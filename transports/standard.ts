import { isMainThread } from 'node:worker_threads'
import { boolean, checkOptions, type Rules } from '../src/options/check'
import { Adapter } from '../src/output/adapter'
import { DescriptorSink } from '../src/output/descriptor-sink'
import { levelRule } from '../src/output/levels'
import type { Sink } from '../src/output/sink'
import { sharedWriter } from '../src/output/standard-streams'
import type { Transport, TransportOptions } from '../src/output/transport'

export interface StdoutOptions extends TransportOptions {
  /** Writes in batches: faster, but a kill can lose the last 100 ms. */
  buffer?: boolean
}

const RULES: Rules<StdoutOptions> = { level: levelRule, buffer: boolean }

/** JSON lines on standard output. */
export function stdout(options: StdoutOptions = {}): Transport {
  checkOptions('stdout', options, RULES)
  return descriptorSink('stdout', 1, options)
}

/** JSON lines on standard error. */
export function stderr(options: StdoutOptions = {}): Transport {
  checkOptions('stderr', options, RULES)
  return descriptorSink('stderr', 2, options)
}

/** @internal */
export function descriptorSink(name: string, fd: number, options: StdoutOptions): Sink {
  // pm2 and test runners collect output by replacing write(). pino's lines go there, so ours do.
  if (fd === 1 && isMainThread && Object.hasOwn(process.stdout, 'write') && isPatched()) {
    return new Adapter({ write: (line) => process.stdout.write(line) }, name, options.level)
  }
  return new DescriptorSink(name, sharedWriter(fd), options)
}

function isPatched(): boolean {
  const original = Object.getPrototypeOf(process.stdout) as typeof process.stdout
  return process.stdout.write !== original.write
}
