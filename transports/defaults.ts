import { isTerminal } from '../src/output/terminal'
import type { Transport } from '../src/output/transport'
import { file } from './files/file'
import { pretty } from './pretty'
import { stdout } from './standard'

/** The transports of a logger that names none. */
export function defaultTransports(settings: {
  format?: 'json' | 'pretty'
  file?: string
}): Transport[] {
  const { format = isTerminal(1) ? 'pretty' : 'json', file: path } = settings
  const files = path === undefined ? [] : [file({ path })]
  return [format === 'json' ? stdout() : pretty(), ...files]
}
