import { isObject } from '../../options/check'
import type { Fields } from '../../record/types'
import { DEFAULT_SOURCE_LIMITS, framesOf } from '../../traceback/extract/frames'
import { fingerprint } from '../../traceback/fingerprint'
import { parsePreamble } from '../../traceback/parse/preamble'
import { splitStack } from '../../traceback/parse/stack-text'
import { isExceptionData } from '../../traceback/render/chain'
import { stringOrUndefined, validFrame } from '../../traceback/render/validate'
import type { ExceptionData, Frame } from '../../traceback/types'

/** A log may come from anywhere, so the files that its frames name are never opened. */
const WITHOUT_FILE_ACCESS = {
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

/** Whether a value has a stack or frames, which makes it an error under any key. */
export const hasTraceback = (value: Fields): boolean =>
  isStack(stackOf(value)) || isExceptionData(value)

/** Converts an error as any logger wrote it to lastword's form, with frames and a fingerprint. */
export function toExceptionData(error: Fields, depth = 0): ExceptionData {
  if (isExceptionData(error) && isFingerprint(error.fingerprint)) return error

  const { name, aggregateErrors, ...fields } = error
  const loggedMessage = stringOrUndefined(error.message)
  const stack = stackOf(error) ?? ''
  const [own = '', ...causes] = loggedMessage?.includes(CAUSED_BY)
    ? [stack]
    : stack.split(CAUSED_BY, MAX_LINKS)
  const parsed = parseStack(own, loggedMessage)
  const type = stringOrUndefined(error.type) ?? stringOrUndefined(name) ?? parsed.type ?? 'Error'
  const isJoined = causes.length > 0 && loggedMessage?.startsWith(parsed.message)
  const exception: ExceptionData = {
    ...fields,
    type,
    message: isJoined ? parsed.message : (loggedMessage ?? parsed.message),
    frames: isExceptionData(error) ? error.frames.filter(isObject).map(validFrame) : parsed.frames,
  }
  if (name !== undefined && name !== type) exception.name = name

  const convertLinked = (value: unknown): unknown =>
    depth < MAX_LINKS &&
    isObject(value) &&
    (hasTraceback(value) || stringOrUndefined(value.message))
      ? toExceptionData(value, depth + 1)
      : value
  const members = aggregateErrors ?? error.errors
  if (Array.isArray(members)) exception.errors = members.map(convertLinked)
  const cause = causes.length > 0 ? { stack: causes.join(CAUSED_BY) } : error.cause
  // All that JSON.stringify leaves of an Error is "{}".
  exception.cause = isEmpty(cause) ? undefined : convertLinked(cause)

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
  const frames = framesOf(parts, WITHOUT_FILE_ACCESS) as Frame[]
  return { type, message: header.slice(title.length), frames }
}

/** Some formatters split a stack into its lines. */
function stackOf({ stack }: Fields): string | undefined {
  const isLines = Array.isArray(stack) && stack.every((line) => typeof line === 'string')
  return isLines ? stack.join('\n') : stringOrUndefined(stack)
}

const isFingerprint = (value: unknown): value is string =>
  typeof value === 'string' && value !== '' && value.length <= MAX_FINGERPRINT_LENGTH
