import { fstatSync } from 'node:fs'
import { BIGINT_STATS } from './descriptor'

/** Like tty.isatty(), but it loads node:tty, and with it node:net, only for a device. */
export function isTerminal(fd: number): boolean {
  try {
    if (!fstatSync(fd, BIGINT_STATS).isCharacterDevice()) return false
  } catch {
    return false
  }
  return (require('node:tty') as typeof import('node:tty')).isatty(fd)
}

/** Colour is for terminals. FORCE_COLOR asks for it anywhere, and NO_COLOR turns it off. */
export function wantsColors(fd: number | undefined): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env
  if (NO_COLOR) return false
  if (FORCE_COLOR !== undefined && fd !== undefined)
    return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false'
  return fd !== undefined && isTerminal(fd) && TERM !== 'dumb'
}

/** The width of stdout or stderr. Making the stream of a pipe would change the pipe's mode. */
export function columnsOf(descriptor: number): number | undefined {
  if (descriptor > 2 || !isTerminal(descriptor)) return undefined
  return (descriptor === 1 ? process.stdout : process.stderr).columns
}
