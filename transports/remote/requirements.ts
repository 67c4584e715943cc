import { createRequire } from 'node:module'
import { threadProgram } from '../../src/output/thread'
import type { Target } from './protocol'

/** Only the delivery thread loads these, so no bundler goes looking for them. */
const PEERS: Record<Target['kind'], string[]> = {
  email: ['nodemailer'],
  webhook: [],
  sentry: ['@sentry/core'],
  otlp: [
    '@opentelemetry/api',
    '@opentelemetry/exporter-logs-otlp-http',
    '@opentelemetry/resources',
  ],
}

/** The file that the delivery thread runs. Throws now for what would stop it at the first alert. */
export function threadFileFor(kind: Target['kind']): string {
  const file = threadProgram(kind, 'transports/remote/thread/delivery-thread.js')
  const missing = PEERS[kind].filter((name) => !resolves(name, file))
  if (missing.length > 0) {
    throw new Error(
      `${kind}: an optional package is missing. Install it with: npm install ${missing.join(' ')}`,
    )
  }
  return file
}

function resolves(name: string, from: string): boolean {
  try {
    createRequire(from).resolve(name)
    return true
  } catch {
    return false
  }
}
