import { fileURLToPath } from 'node:url'
import { isOwnFile } from '../../runtime/own-files'
import type { Frame } from '../types'

export type Place = Pick<Frame, 'file' | 'line' | 'column'>

const POSITION = /:(\d{1,15})(?::(\d{1,15}))?$/
const WASM_POSITION = /:?wasm-function\[\d+\]:(?:0x)?[\da-f]+$/

/** What engines print where there is no file. */
const NO_FILE = /^(?:<anonymous>|native|\[native code\]|unknown(?: location| source)?|index \d+|)$/

const NODE_INTERNAL = /^(?:node:|internal\/)/
const DENO_OR_BUN_INTERNAL = /^(?:ext|deno|bun):/
/** Deno runs a package from its URL on JSR, or from npm/<registry>/<name>/<version> in its cache. */
const DENO_PACKAGE =
  /(?:^https:\/\/jsr\.io|[\\/]npm[\\/][\w-][A-Za-z\d-]*[._][\w.-]+)[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]\d+\.\d+\.\d/
const PACKAGE = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/s

/** Reads `file:line:column`, of which any part may be missing. */
export function parsePlace(location: string): Place {
  const position = POSITION.exec(location)
  const wasm = WASM_POSITION.exec(location)
  const place = filePlace(location.slice(0, (wasm ?? position)?.index))
  if (position && !wasm) {
    place.line = Number(position[1])
    if (position[2] !== undefined) place.column = Number(position[2])
  }
  return place
}

/** Returns a place with only this file, or an empty one for words such as "<anonymous>". */
export const filePlace = (file: string): Place => (NO_FILE.test(file) ? {} : { file: pathOf(file) })

/** Converts a `file:` URL to a path, and returns anything else unchanged. */
export function pathOf(file: string): string {
  if (!file.startsWith('file://')) return file
  try {
    return fileURLToPath(file)
  } catch {
    // The URL names another host, or has a broken escape.
    return file
  }
}

export const isRuntimeFile = (file: string): boolean =>
  NODE_INTERNAL.test(file) || DENO_OR_BUN_INTERNAL.test(file)

/**
 * Returns the name of the package or runtime that a file belongs to, or undefined for a file of the
 * application.
 */
export function libraryOf(file: string): string | undefined {
  if (NODE_INTERNAL.test(file)) return 'node'
  if (DENO_OR_BUN_INTERNAL.test(file)) return file.startsWith('bun:') ? 'bun' : 'deno'
  // When lastword is linked, its files are outside node_modules.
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
