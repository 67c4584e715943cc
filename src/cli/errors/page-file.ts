import {
  accessSync,
  closeSync,
  constants,
  openSync,
  readSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import path from 'node:path'
import { systemErrorText, UsageError } from '../command'

const DOCTYPE = '<!doctype html'

/** Checks that the page can be written, before the logs are read, which may take long. */
export function checkPageFile(file: string): void {
  withWriteErrors(file, () => {
    const stats = statSync(file, { throwIfNoEntry: false, bigint: true })
    accessSync(stats ? file : path.dirname(file), constants.W_OK)
    if (stats?.isDirectory()) throw new Error('it is a folder')
    // `lastword errors --html *.log` would put the page in place of the first log.
    if (stats?.isFile() && stats.size > 0 && !isPage(file)) {
      throw new Error('it holds something else; --html takes the name of the page to write')
    }
  })
}

export function writePageFile(file: string, html: string): void {
  withWriteErrors(file, () => writeFileSync(file, html))
}

function isPage(file: string): boolean {
  if (/\.html?$/i.test(file)) return true
  const start = Buffer.alloc(DOCTYPE.length)
  const descriptor = openSync(file, 'r')
  readSync(descriptor, start)
  closeSync(descriptor)
  return start.toString() === DOCTYPE
}

function withWriteErrors(file: string, action: () => void): void {
  try {
    action()
  } catch (error) {
    throw new UsageError(`cannot write ${file}: ${systemErrorText(error)}`)
  }
}
