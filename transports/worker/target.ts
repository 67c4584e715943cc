// What worker() and the `transport` option share: from a target and its options to a transport.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { workerData } from 'node:worker_threads'
import * as is from '../../src/options/check'
import { isOwnFile, packageFolders } from '../../src/runtime/own-files'
import type { ThreadData } from './protocol'

/** pino tries ten files. The rest are for lastword's own frames. */
const FRAMES_READ = 20

export const targetRule = is.rule(
  'a package or a path',
  (value) => is.text.accepts(value) || value instanceof URL,
)

/** A transport that imports the module which sets it up would start threads without end. */
export const isTransportThread = (): boolean =>
  (workerData as Partial<ThreadData> | null)?.lastwordJob !== undefined

export function copyOptions(owner: string, name: string, options: object): object {
  try {
    return structuredClone({ ...options })
  } catch (cause) {
    throw new TypeError(
      `${owner}: "${name}" takes plain data that can be copied to a thread, and so no functions.`,
      { cause },
    )
  }
}

/** Finds a transport as pino does, from each of the calling files, and returns its file URL. */
export function resolveTarget(
  owner: string,
  name: string,
  target: string,
  callers = callingFiles(),
): string {
  if (target.startsWith('file:') && existsSync(fileURLToPath(target))) return target
  // lastword's own folder comes last. Under pnpm, only it can see pino-roll and pino-pretty.
  const ownFolders = target.startsWith('.') ? [] : packageFolders
  for (const origin of [...callers, path.join(process.cwd(), '_'), ...ownFolders]) {
    try {
      const found = createRequire(origin).resolve(target)
      if (path.isAbsolute(found)) return pathToFileURL(found).href
    } catch {
      // The target may resolve from the next file.
    }
  }
  throw new Error(
    `${owner}: "${name}" takes an installed package or a file, but ${target} was not found.`,
  )
}

/** The files on the stack, without lastword's own. */
function callingFiles(): string[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  try {
    Error.stackTraceLimit = FRAMES_READ
    Error.prepareStackTrace = (_, sites) => sites
    Error.captureStackTrace(holder)
    const files = (holder.stack ?? []).flatMap((site) => site.getFileName() ?? [])
    return files.filter((file) => !isOwnFile(file))
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}
