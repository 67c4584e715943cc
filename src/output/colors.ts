import { isatty } from 'node:tty'

/** Colour is for terminals. FORCE_COLOR asks for it anywhere, and NO_COLOR turns it off. */
export function wantsColors(fd: number | undefined): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env
  if (NO_COLOR) return false
  if (FORCE_COLOR !== undefined && fd !== undefined)
    return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false'
  return fd !== undefined && isatty(fd) && TERM !== 'dumb'
}
