import { isObject } from '../../options/check'
import type { Fields } from '../../record/types'
import { fingerprint } from '../../traceback/fingerprint'
import { DEFAULT_SOURCE_LIMITS, framesOf } from '../../traceback/extract/frames'
import { parsePreamble } from '../../traceback/parse/preamble'
import { validFrame } from '../../traceback/render/validate'
import { splitStack } from '../../traceback/parse/stack-text'
import { isExceptionData } from '../../traceback/render/chain'
import type { ExceptionData, Frame } from '../../traceback/types'

/** A log may come from anywhere, so the files that its frames name are never opened. */
const FROM_TEXT_ALONE = {
  ...DEFAULT_SOURCE_LIMITS,
  source: false,
  sourceMaps: false,
  cacheBytes: 16 * 1024 * 1024,
}

/** How deep causes and groups are followed. */
const MAX_LINKS = 32

const MAX_FINGERPRINT_LENGTH = 128

/** pino appends the stack of each cause after this, and its message after ": ". */
const CAUSED_BY = '\ncaused by: '

const HEADER = /^([\w$.]+)(?: \[\w+\])?(?:: |:?$)/
const LOOKS_LIKE_STACK = /\n[ \t]+at \S|^[\w$.]*(?:Error|Exception)(?: \[\w+\])?(?::|$)/

export const isStack = (text: unknown): text is string =>
  typeof text === 'string' && LOOKS_LIKE_STACK.test(text)

/** Whether a value is an error beyond doubt, whatever key it stands under. */
export const hasTraceback = (value: Fields): boolean =>
  isStack(stackOf(value)) || isExceptionData(value)

/** An error as any logger wrote it, in the shape that lastword gives its own. */
export function exceptionFrom(error: Fields, depth = 0): ExceptionData {
  if (isExceptionData(error) && isFingerprint(error.fingerprint)) return error

  const { name, aggregateErrors, ...fields } = error
  const given = textOf(error.message)
  const stack = stackOf(error) ?? ''
  const [own = '', ...causes] = given?.includes(CAUSED_BY)
    ? [stack]
    : stack.split(CAUSED_BY, MAX_LINKS)
  const parsed = parseStack(own, given)
  const type = textOf(error.type) ?? textOf(name) ?? parsed.type ?? 'Error'
  const isJoined = causes.length > 0 && given?.startsWith(parsed.message)
  const exception: ExceptionData = {
    ...fields,
    type,
    message: isJoined ? parsed.message : (given ?? parsed.message),
    frames: isExceptionData(error) ? error.frames.filter(isObject).map(validFrame) : parsed.frames,
  }
  if (name !== undefined && name !== type) exception.name = name

  const link = (value: unknown): unknown =>
    depth < MAX_LINKS && isObject(value) && (hasTraceback(value) || textOf(value.message))
      ? exceptionFrom(value, depth + 1)
      : value
  const members = aggregateErrors ?? error.errors
  if (Array.isArray(members)) exception.errors = members.map(link)
  const cause = causes.length > 0 ? { stack: causes.join(CAUSED_BY) } : error.cause
  // All that JSON.stringify leaves of an Error is "{}".
  exception.cause = isEmpty(cause) ? undefined : link(cause)

  exception.fingerprint = isFingerprint(error.fingerprint)
    ? error.fingerprint
    : fingerprint({
        ...exception,
        thrown: error,
        cause: isExceptionData(exception.cause) ? exception.cause.fingerprint : undefined,
      })
  return exception
}

export const isEmpty = (value: unknown): boolean =>
  isObject(value) && Object.keys(value).length === 0

function parseStack(
  stack: string,
  message: string | undefined,
): { type?: string; message: string; frames: Frame[] } {
  const parts = splitStack(stack, message)
  const header = parts.header.slice(parsePreamble(parts.header)?.end).trimEnd()
  const [title = '', type] = HEADER.exec(header) ?? []
  // The frames are shared with the cache, and nothing here changes them.
  const frames = framesOf(parts, FROM_TEXT_ALONE) as Frame[]
  return { type, message: header.slice(title.length), frames }
}

/** Some formatters split a stack into its lines. */
function stackOf({ stack }: Fields): string | undefined {
  const isLines = Array.isArray(stack) && stack.every((line) => typeof line === 'string')
  return isLines ? stack.join('\n') : textOf(stack)
}

const isFingerprint = (value: unknown): value is string =>
  typeof value === 'string' && value !== '' && value.length <= MAX_FINGERPRINT_LENGTH

const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined
