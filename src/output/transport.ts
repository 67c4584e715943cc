import type { Level } from './levels'

/** Where records go: one of `lastword/transports`, or any object with `write(line)`. */
export interface Transport {
  /** Takes one line of JSON, with its newline. */
  write(line: string): unknown
  /** The lowest level that it takes. Without one, it takes what the logger's level lets through. */
  level?: Level | undefined
  /** What it is called when it fails. */
  name?: string
}

export interface TransportOptions {
  level?: Level
}
