import { isTerminal } from '../src/output/terminal'
import type { Transport } from '../src/output/transport'
import { stdout } from './standard'

/** The transports of a logger that names none. A service that logs JSON to stdout loads no others. */
export function defaultTransports(settings: {
  format?: 'json' | 'pretty'
  file?: string
}): Transport[] {
  const { format = isTerminal(1) ? 'pretty' : 'json', file: path } = settings
  const files =
    path === undefined ? [] : [(require('./files') as typeof import('./files')).file({ path })]
  return [
    format === 'json' ? stdout() : (require('./pretty') as typeof import('./pretty')).pretty(),
    ...files,
  ]
}
