// The plain data of a traceback. The folders beside this file import one way, from last to first:
// parse/ turns stack text into frames, source/ adds source lines and follows source maps, extract/
// joins the two and caches the result, and fingerprint/ and render/ use the frames.
/** One call in a traceback. What is unknown is left out. */
export interface Frame {
  /** A path where the stack had a `file:` URL. */
  file?: string
  line?: number
  column?: number
  function?: string
  /** The line of source, without its indentation. */
  source?: string
  /** Where `column` falls in `source`, counted from 1. */
  sourceColumn?: number
  /** How many spaces `source` is indented, relative to `before` and `after`. */
  sourceIndent?: number
  /** The lines above and below `source`, when `contextLines` asks for them. */
  before?: string[]
  after?: string[]
  /** False for Node's own code and for packages. */
  inApp?: boolean
  async?: boolean
  locals?: Record<string, unknown>
}

/**
 * - thrown: where a value with no stack was thrown.
 * - started: the call that began the work that failed.
 * - logged: the log call, or the guard or route that caught it.
 */
export type SiteKind = 'thrown' | 'started' | 'logged'

/** The place in the application of an error whose own stack names none. */
export interface Site {
  kind: SiteKind
  /** Oldest call first. */
  frames: Frame[]
}

/** A thrown value as plain data. JSON, terminal text, email and HTML are renderings of it. */
export interface ExceptionData {
  type: string
  message: string
  stack?: string
  code?: unknown
  fingerprint?: string
  /** Oldest call first. */
  frames: Frame[]
  /** How many frames are missing before `frames[Math.floor(frames.length / 2)]`. */
  framesOmitted?: number
  /** Set only where none of `frames` is the application's. */
  site?: Site
  /** Set when the thrown value is not an error. The value is then under `value`. */
  nonError?: true
  /** Each link is an ExceptionData, a plain value, or a marker such as "[Circular]". */
  cause?: unknown
  errors?: unknown[]
  /** A SuppressedError holds the later failure under `error` and the earlier one here. */
  suppressed?: unknown
  /** The error's own fields. */
  [field: string]: unknown
}

export interface FrameOptions {
  /** `n` keeps the first n frames, `-n` the last n, and `0` none. */
  limit?: number
  /** Whether to read source lines. By default they are read for real errors only. */
  source?: boolean
  /** Lines to keep above and below the failing one. Default 0. */
  contextLines?: number
  /** Whether to follow source maps. Default true wherever source may be read. */
  sourceMaps?: boolean
}

export interface TracebackOptions extends FrameOptions {
  /** False leaves out causes, group members and suppressed errors. */
  chain?: boolean
  /**
   * Names the group of an error, from its masked data. Undefined keeps the usual fingerprint.
   *
   * @example
   * createLogger({ traceback: { fingerprint: (err) => (err.code === 'ETIMEDOUT' ? 'slow' : undefined) } })
   */
  fingerprint?: (err: ExceptionData) => string | undefined
}

export interface FormatOptions {
  limit?: number
  chain?: boolean
  /** Colours for a terminal. Default false. */
  colors?: boolean
}

/** The caps on reading source. */
export interface SourceLimits {
  /** The largest source file or map that is read. */
  sourceBytes: number
  /** How many characters of one line are shown. */
  sourceLineLength: number
  /** The size of all caches together. */
  cacheBytes: number
}
