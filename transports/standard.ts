import { boolean, checkOptions, type Rules } from '../src/options/check'
import { levelRule } from '../src/output/levels'
import { descriptorSink } from '../src/output/to-sink'
import type { Transport, TransportOptions } from '../src/output/transport'

export interface StdoutOptions extends TransportOptions {
  /** Writes in batches: faster, but a kill can lose the last 100 ms. */
  buffer?: boolean
}

const RULES: Rules<StdoutOptions> = { level: levelRule, buffer: boolean }

/**
 * JSON lines on standard output.
 *
 * @example
 * createLogger({ transports: [stdout({ buffer: true })] }).info('started')
 */
export function stdout(options: StdoutOptions = {}): Transport {
  checkOptions('stdout', options, RULES)
  return descriptorSink('stdout', 1, options)
}

/**
 * JSON lines on standard error.
 *
 * @example
 * createLogger({ transports: [stderr({ level: 'error' })] }).error('sold out')
 */
export function stderr(options: StdoutOptions = {}): Transport {
  checkOptions('stderr', options, RULES)
  return descriptorSink('stderr', 2, options)
}
