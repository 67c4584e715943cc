import type { WorkerOptions } from 'node:worker_threads'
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

/** A pino transport, as pino's `transport` option names it. */
export interface PinoTarget {
  /** A package, a path relative to the calling file, or a file URL. */
  target: string | URL
  /** The target's own options. They are copied to its thread, so they cannot hold functions. */
  options?: object | undefined
  /** In `targets`, the lowest level that it takes of what the logger's level lets through. */
  level?: Level | undefined
}

/** pino's `transport` option. It has one of `target`, `targets` and `pipeline`. */
export interface PinoTransportOptions extends Partial<PinoTarget> {
  targets?: readonly (PinoTarget | { pipeline: readonly PinoTarget[]; level?: Level })[]
  /** Transforms, each piped into the next, and a destination at the end. */
  pipeline?: readonly PinoTarget[]
  /** Names for the `level` of a target, besides the logger's own levels. */
  levels?: Record<string, number>
  /** Gives a record only to the targets with the highest level that it reaches. */
  dedupe?: boolean
  /** Makes a log call wait until the targets have taken its record. */
  sync?: boolean
  /** The files from which targets are resolved. The default is those on the stack. */
  caller?: string | string[]
  /** Options for the threads. */
  worker?: WorkerOptions & { autoEnd?: boolean }
}
