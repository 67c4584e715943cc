import { realpathSync } from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import * as is from '../../options/check'
import { messageOf, tryGet } from '../../record/read'
import { extractFrames } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'
import type { CaptureOptions } from '../capture'
import { type ErrorClass, type Handler, handlersRule, isOfClass } from '../handlers'

type Folder = string | URL
type Predicate = (error: unknown, frames: Frame[]) => boolean
/** A class, an error's `code`, a pattern for its message, or a predicate. */
type Matcher = ErrorClass | string | RegExp | Predicate

export interface ExceptionOptions extends CaptureOptions {
  /** True always exits and false never does. By default a listener of the program's own decides. */
  exit?: boolean
  /** Default 1. */
  exitCode?: number
  /** A handler returns the exit code, or nothing for `exitCode`. */
  handlers?: readonly Handler<number | void | Promise<number | void>>[]
  /** Takes only the errors with a frame in one of these folders, or those that a predicate accepts. */
  scope?: Folder | readonly Folder[] | Predicate
  /** Errors to leave to whatever was there before. */
  ignore?: Matcher | readonly Matcher[]
  /** Sets Error.stackTraceLimit while the capture is on. */
  stackTraceLimit?: number
}

const folder = is.rule('a folder', (value) => is.text.accepts(value) || value instanceof URL)
const matcher = is.either(
  is.rule('a class or a predicate', (value) => is.func.accepts(value)),
  is.rule('a code', (value) => is.text.accepts(value)),
  is.regExp,
)

export const RULES: is.Rules<Omit<ExceptionOptions, 'logger'>> = {
  exit: is.boolean,
  exitCode: is.wholeNumber(1, 255),
  handlers: handlersRule,
  scope: is.either(folder, is.listOf(folder), is.func),
  ignore: is.either(matcher, is.listOf(matcher)),
  stackTraceLimit: is.either(is.wholeNumber(0), is.oneOf(Infinity)),
}

/** Whether an error is this capture's to log. Throws what a predicate throws. */
export function acceptsError({ scope, ignore = [] }: ExceptionOptions, error: unknown): boolean {
  if ([ignore].flat().some((one) => matches(one, error))) return false
  if (scope === undefined) return true
  if (typeof scope === 'function') return scope(error, extractFrames(error))
  // A folder may be named by where its code runs from, or by where its source is.
  const files = [true, false]
    .flatMap((sourceMaps) => extractFrames(error, { source: false, sourceMaps }))
    .map(({ file }) => file)
  return [scope]
    .flat()
    .flatMap(pathPrefixes)
    .some((prefix) => files.some((file) => `${file}${path.sep}`.startsWith(prefix)))
}

function matches(matcher: Matcher, error: unknown): boolean {
  if (typeof matcher === 'string') return tryGet(error, 'code') === matcher
  if (typeof matcher !== 'function') return messageOf(error).search(matcher) !== -1
  const isClass =
    matcher === Error ||
    matcher.prototype instanceof Error ||
    /^class\b/.test(Function.prototype.toString.call(matcher))
  return isClass
    ? isOfClass(error, matcher as ErrorClass)
    : (matcher as Predicate)(error, extractFrames(error))
}

/** The folder as given and its real path. Frames have the latter, except under --preserve-symlinks. */
function pathPrefixes(folder: Folder): string[] {
  const given = path.resolve(
    String(folder).startsWith('file:') ? fileURLToPath(folder) : String(folder),
  )
  try {
    return [given, realpathSync(given)].map((one) => path.join(one, path.sep))
  } catch {
    return [path.join(given, path.sep)]
  }
}
