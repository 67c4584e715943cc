import { isTerminal } from '../src/output/terminal'
import type { PinoTransportOptions, Transport } from '../src/output/transport'
import { stdout } from './standard'
import type { OtherOptions } from './worker/pino-option'

interface DefaultSettings {
  format?: 'json' | 'pretty'
  file?: string
}

/** The transports for a logger's options. The environment is read only if they name none. */
export function chooseTransports(
  options: OtherOptions & { transports?: Transport[]; transport?: PinoTransportOptions | false },
  readEnvironment: () => DefaultSettings,
): Transport[] {
  const { transport, transports } = options
  if (!transport) return transports ?? defaultTransports(readEnvironment())
  const { pinoTransports } =
    require('./worker/pino-option') as typeof import('./worker/pino-option')
  return [...(transports ?? []), ...pinoTransports(transport, options)]
}

/** The transports of a logger that names none. A service that logs JSON to stdout loads no others. */
function defaultTransports(settings: DefaultSettings): Transport[] {
  const { format = isTerminal(1) ? 'pretty' : 'json', file: path } = settings
  const first =
    format === 'json' ? stdout() : (require('./pretty') as typeof import('./pretty')).pretty()
  if (path === undefined) return [first]
  return [first, (require('./files/file') as typeof import('./files/file')).file({ path })]
}
