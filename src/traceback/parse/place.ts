import { fileURLToPath } from 'node:url'
import { isOwnFile } from '../../runtime/own-files'
import type { Frame } from '../types'

export type Place = Pick<Frame, 'file' | 'line' | 'column'>

const POSITION = /:(\d{1,15})(?::(\d{1,15}))?$/
const WASM_POSITION = /:?wasm-function\[\d+\]:(?:0x)?[\da-f]+$/

/** What engines print where there is no file. */
const NO_FILE = /^(?:<anonymous>|native|\[native code\]|unknown(?: location| source)?|index \d+|)$/

const NODE_ITSELF = /^(?:node:|internal\/)/
const OTHER_RUNTIME = /^(?:ext|deno|bun):/
/** Deno runs a package from its URL on JSR, or from npm/<registry>/<name>/<version> in its cache. */
const DENO_PACKAGE =
  /(?:^https:\/\/jsr\.io|[\\/]npm[\\/][\w-]+[._][\w.-]+)[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]\d+\.\d+\.\d/
const PACKAGE = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/s

/** Reads `file:line:column`, of which any part may be missing. */
export function parsePlace(location: string): Place {
  const position = POSITION.exec(location)
  const wasm = WASM_POSITION.exec(location)
  const file = location.slice(0, (wasm ?? position)?.index)
  const place: Place = NO_FILE.test(file) ? {} : { file: pathOf(file) }
  if (position && !wasm) {
    place.line = Number(position[1])
    if (position[2] !== undefined) place.column = Number(position[2])
  }
  return place
}

/** The path for a `file:` URL. Anything else stays as it is. */
export function pathOf(file: string): string {
  if (!file.startsWith('file://')) return file
  try {
    return fileURLToPath(file)
  } catch {
    // Names another host, or has a broken escape.
    return file
  }
}

export const isRuntimeFile = (file: string): boolean =>
  NODE_ITSELF.test(file) || OTHER_RUNTIME.test(file)

/** The package that a file belongs to, the runtime's name for its own, and nothing for the application's. */
export function libraryOf(file: string): string | undefined {
  if (NODE_ITSELF.test(file)) return 'node'
  if (OTHER_RUNTIME.test(file)) return file.startsWith('bun:') ? 'bun' : 'deno'
  // A linked package is outside node_modules.
  if (isOwnFile(file)) return 'lastword'
  const pattern = file.includes('node_modules') ? PACKAGE : DENO_PACKAGE
  return pattern.exec(file)?.[1]?.replace('\\', '/')
}

/** The folder of the package in node_modules that a file belongs to. */
export const packageFolderOf = (file: string): string | undefined => PACKAGE.exec(file)?.[0]

/** The last part of a path or URL from any system. */
export function baseNameOf(file: string): string {
  return file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1)
}
