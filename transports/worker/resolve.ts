import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'

const CALLERS_TRIED = 10

/** Finds a transport as pino does: from each file on the stack of the call to `callee`. */
export function resolveTarget(target: string, callee: (options: never) => unknown): string {
  if (target.startsWith('file:') && existsSync(fileURLToPath(target))) return target
  // Our own place comes last, for pino/file and pino-pretty under a strict package manager.
  const ours = target.startsWith('.') ? [] : [__filename]
  for (const origin of [...callersOf(callee), path.join(process.cwd(), '_'), ...ours]) {
    try {
      const found = createRequire(origin).resolve(target)
      if (path.isAbsolute(found)) return pathToFileURL(found).href
    } catch {
      // The next one may know it.
    }
  }
  throw new Error(
    `worker: "target" takes an installed package or a file, but ${target} was not found.`,
  )
}

function callersOf(callee: (options: never) => unknown): string[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  try {
    Error.stackTraceLimit = CALLERS_TRIED
    Error.prepareStackTrace = (_, sites) => sites
    Error.captureStackTrace(holder, callee)
    return (holder.stack ?? []).flatMap((site) => site.getFileName() ?? [])
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}
