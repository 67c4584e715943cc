import { isTerminal } from '../src/output/terminal'
import type { Transport } from '../src/output/transport'
import { stdout } from './standard'

/** The transports of a logger that names none. A service that logs JSON to stdout loads no others. */
export function defaultTransports(settings: {
  format?: 'json' | 'pretty'
  file?: string
}): Transport[] {
  const { format = isTerminal(1) ? 'pretty' : 'json', file: path } = settings
  const first =
    format === 'json' ? stdout() : (require('./pretty') as typeof import('./pretty')).pretty()
  if (path === undefined) return [first]
  return [first, (require('./files/file') as typeof import('./files/file')).file({ path })]
}
