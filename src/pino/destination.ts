import { closeSync, mkdirSync, openSync } from 'node:fs'
import path from 'node:path'
import { installedPino } from '../logger/internals'

type Destination = ReturnType<typeof installedPino.destination>

interface DestinationOptions {
  dest?: string | number
  fd?: number
  sync?: boolean
  minLength?: number
  append?: boolean
  mkdir?: boolean
  mode?: string | number
}

/**
 * pino.destination(), with two changes that keep a log whole. It writes synchronously unless it is asked
 * to buffer. And the file is open at once, since a destination that is still opening cannot be flushed.
 */
export function destination(given?: string | number | DestinationOptions): Destination {
  const options = typeof given === 'object' ? given : { dest: given }
  const { dest, fd: givenFd, minLength, sync = !minLength } = options
  const isPath = !givenFd && typeof dest === 'string' && !Number.isFinite(Number(dest))
  if (!isPath) return installedPino.destination({ ...options, sync })
  const fd = tryOpen(dest, options)
  // pino opens the file again, and reports the failure in its own way.
  if (fd === undefined) return installedPino.destination({ ...options })
  try {
    // reopen() needs the path.
    return Object.assign(installedPino.destination({ ...options, sync, dest: fd }), { file: dest })
  } catch (error) {
    closeSync(fd)
    throw error
  }
}

function tryOpen(
  file: string,
  { append = true, mkdir, mode }: DestinationOptions,
): number | undefined {
  try {
    if (mkdir) mkdirSync(path.dirname(file), { recursive: true })
    return openSync(file, append ? 'a' : 'w', mode)
  } catch {
    return undefined
  }
}
