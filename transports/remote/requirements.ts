import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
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
  // An ES module bundle has no __dirname.
  const file = typeof __dirname === 'string' && path.join(__dirname, 'thread', 'delivery-thread.js')
  if (!file || !fs.existsSync(file)) {
    throw new Error(
      `${kind}: cannot start its worker thread, whose file is missing, as it is in a bundle. Keep lastword out of the bundle (with esbuild, --external:lastword).`,
    )
  }
  if ((process as Partial<NodeJS.Process>).permission?.has('worker') === false) {
    throw new Error(`${kind}: cannot start its worker thread. Run node with --allow-worker.`)
  }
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
