// Runs in a transport's thread, and makes the stream of one pino transport.
import { createRequire } from 'node:module'
import type { Duplex } from 'node:stream'
import { fileURLToPath } from 'node:url'
import { tryGet } from '../../src/record/read'
import type { Stage } from './protocol'

export interface Stream extends Duplex {
  flush?(done?: (error?: Error) => void): unknown
}

/** How import() fails on TypeScript that only a loader for require() can read. */
const NEEDS_LOADER = /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_.*TYPE)/
const LOADERS = ['tsx/cjs', 'ts-node/register']

export async function createStream({ url, options }: Stage): Promise<Stream> {
  let exported: unknown = await load(url)
  // A module that was compiled from ESM has one `default` inside another.
  for (let depth = 0; depth < 2 && typeof exported === 'object'; depth++) {
    exported = tryGet(exported, 'default')
  }
  if (typeof exported !== 'function') throw new TypeError('its default export is not a function')
  const stream = await (exported as (options: unknown) => unknown)(options)
  if (typeof tryGet(stream, 'write') === 'function' && tryGet(stream, 'on')) return stream as Stream
  throw new TypeError('its function did not return a writable stream')
}

async function load(url: string): Promise<unknown> {
  try {
    return await import(url)
  } catch (error) {
    if (!NEEDS_LOADER.test(String(tryGet(error, 'code')))) throw error
    const requireBeside = createRequire(url)
    // Some TypeScript loaders reach only require() in a thread. Without one, an installed one is used.
    if (!requireBeside.extensions['.ts']) {
      const loader = LOADERS.find((name) => canResolve(requireBeside, name))
      if (loader) requireBeside(loader)
    }
    return requireBeside(fileURLToPath(url))
  }
}

function canResolve(from: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(from.resolve(name))
  } catch {
    return false
  }
}
