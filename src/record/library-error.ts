// The error of a library can hold megabytes that the application never chose to log. It is encoded
// in full first, and shortened only if that is too large. By then it is plain, masked data with its
// fingerprint, so shortening reads none of the user's objects and moves no error to another group.
import { framesOf } from '../traceback/extract/frames'
import { isExceptionData } from '../traceback/render/chain'
import { splitStack } from '../traceback/parse/stack-text'
import type { ExceptionData, Frame } from '../traceback/types'
import { cut, cutMarker, fitsIn } from './json'
import type { Policy } from './policy'
import { className, setField, tryGet } from './read'
import type { Fields } from './types'

const BUILT_IN = /^(?:|Type|Range|Syntax|Reference|Eval|URI|Aggregate|Suppressed)Error$/

/**
 * Whether a library or the runtime made `error`, and so chose what it holds. The application made
 * it if its newest frame is the application's. `frames` are its frames, if they are at hand.
 */
export function isLibraryError(error: Error, policy: Policy, frames?: readonly Frame[]): boolean {
  const all = frames && policy.ownFrames.limit === undefined ? frames : allFrames(error, policy)
  const newest = all.findLast(({ file }) => file !== undefined)
  if (newest?.inApp !== true) return true
  // Some libraries take their own frames off the stack. The newest line then only calls the library.
  const { source } = newest
  if (source === undefined || /\b(?:new|throw|super)\b/.test(source)) return false
  const name = className(error)
  return !BUILT_IN.test(name) && !source.includes(name)
}

function allFrames(error: Error, { ownFrames }: Policy): readonly Frame[] {
  const stack = tryGet(error, 'stack')
  const message = tryGet(error, 'message')
  if (typeof stack !== 'string') return []
  const parts = splitStack(stack, typeof message === 'string' ? message : undefined)
  return framesOf(parts, { ...ownFrames, limit: undefined })
}

/** How much of each part is kept. */
interface Budget {
  /** Characters of the message, and of any other string. */
  message: number
  text: number
  /** Keys of an object, items of a list, and the levels of both. */
  keys: number
  items: number
  depth: number
  /** Lines of `stack`, which repeats `frames`. */
  lines: number
  libraryFrames: number
  appFrames: number
  /** How deep errors may stand within errors. */
  errors: number
}

/** These are tried in turn. The message and the application's frames are cut last. */
// prettier-ignore
const BUDGETS: Budget[] = [
  { message: 2048, text: 1024, keys: 48, items: 16, depth: 8, lines: 8, libraryFrames: 12, appFrames: 64, errors: 16 },
  { message: 1024, text: 512, keys: 32, items: 8, depth: 6, lines: 4, libraryFrames: 6, appFrames: 32, errors: 8 },
  { message: 1024, text: 256, keys: 24, items: 4, depth: 5, lines: 2, libraryFrames: 3, appFrames: 24, errors: 6 },
  { message: 1024, text: 192, keys: 16, items: 2, depth: 3, lines: 1, libraryFrames: 1, appFrames: 16, errors: 4 },
  { message: 512, text: 128, keys: 12, items: 2, depth: 2, lines: 1, libraryFrames: 1, appFrames: 8, errors: 3 },
  { message: 256, text: 128, keys: 8, items: 1, depth: 1, lines: 1, libraryFrames: 1, appFrames: 3, errors: 2 },
  { message: 256, text: 128, keys: 0, items: 1, depth: 0, lines: 0, libraryFrames: 0, appFrames: 2, errors: 1 },
  { message: 128, text: 48, keys: 0, items: 0, depth: 0, lines: 0, libraryFrames: 0, appFrames: 1, errors: 0 },
]

const ALWAYS_KEPT = new Set(['type', 'code', 'fingerprint', 'framesOmitted', 'nonError'])
const CHAIN_KEYS = new Set(['cause', 'errors', 'error', 'suppressed'])
const MARKER = /\[cut: (\d{1,15}) more \w+\]$/
const LIBRARY_LINE = /node_modules|[( ]node:|<anonymous>\)?$/
/** With at least this much text allowed, a frame is whole. */
const WHOLE_FRAME = 128

/** The JSON of an error in at most `bytes`, with a marker wherever something is left out. */
export function shortenError(json: string, bytes: number): string {
  if (fitsIn(json, bytes)) return json
  const error = JSON.parse(json) as Fields
  for (const budget of BUDGETS) {
    json = JSON.stringify(shortenFields(error, budget))
    if (fitsIn(json, bytes)) break
  }
  return json
}

function shortenFields(error: Fields, max: Budget): Fields {
  const inner = { ...max, errors: max.errors - 1 }
  const short: Fields = {}
  let shown = 0
  let missing = cutCount(error['...'])
  let framesOmitted = 0
  for (const [key, value] of Object.entries(error)) {
    if (key === '...' && missing > 0 && cutCount(value) > 0) continue
    if (key === 'frames' && Array.isArray(value)) {
      const frames = shortenFrames(value as Frame[], max)
      framesOmitted = Number(error.framesOmitted ?? 0) + value.length - frames.length
      Object.assign(short, { frames }, framesOmitted > 0 && { framesOmitted })
    } else if (key === 'framesOmitted' && framesOmitted > 0) continue
    else if (key === 'message' && typeof value === 'string')
      short.message = shortenText(value, max.message)
    else if (key === 'stack' && typeof value === 'string')
      short.stack = shortenStack(value, String(error.message), max)
    else if (key === 'site' && hasFrames(value))
      short.site = { ...value, frames: shortenFrames(value.frames, max) }
    else if (ALWAYS_KEPT.has(key) || CHAIN_KEYS.has(key) || shown++ < max.keys)
      setField(short, key, shortenValue(value, inner, CHAIN_KEYS.has(key) ? -1 : 0))
    else missing++
  }
  if (missing > 0) short['...'] = cutMarker(missing, 'key')
  return short
}

const hasFrames = (value: unknown): value is { frames: Frame[] } =>
  Array.isArray((value as Fields | null)?.frames)

function shortenValue(value: unknown, max: Budget, depth: number): unknown {
  if (typeof value === 'string') return shortenText(value, max.text)
  if (typeof value !== 'object' || value === null) return value
  if (isExceptionData(value))
    return max.errors < 0 ? cutMarker(chainLength(value), 'error') : shortenFields(value, max)
  const isOpen = depth < max.depth
  const shorter = (item: unknown): unknown => shortenValue(item, max, depth + 1)
  if (Array.isArray(value)) {
    const earlier = cutCount(value.at(-1))
    const items: unknown[] = earlier > 0 ? value.slice(0, -1) : value
    const kept = items.slice(0, isOpen ? max.items : 0).map(shorter)
    const missing = earlier + items.length - kept.length
    const noun = isExceptionData(items[0]) ? 'error' : 'item'
    return missing > 0 ? [...kept, cutMarker(missing, noun)] : kept
  }
  const earlier = cutCount((value as Fields)['...'])
  const entries = Object.entries(value).filter(([key]) => key !== '...' || earlier === 0)
  const kept = entries.slice(0, isOpen ? max.keys : 0).map(([key, item]) => [key, shorter(item)])
  const missing = earlier + entries.length - kept.length
  if (missing > 0) kept.push(['...', cutMarker(missing, 'key')])
  return Object.fromEntries(kept)
}

/** The number in a marker such as `[cut: 5 more items]`. Any other value gives 0. */
function cutCount(value: unknown): number {
  const isMarker = typeof value === 'string' && value.startsWith('[cut: ')
  return isMarker ? Number(MARKER.exec(value)?.[1] ?? 0) : 0
}

function chainLength(error: ExceptionData): number {
  return 1 + (isExceptionData(error.cause) ? chainLength(error.cause) : cutCount(error.cause))
}

/** Cuts text. If it was cut before, it keeps one marker, with the sum of both cuts. */
function shortenText(text: string, length: number): string {
  if (text.length <= length) return text
  const [marker = '', count = 0] = MARKER.exec(text.slice(-64)) ?? []
  const left = text.length - marker.length
  return left <= length ? text : cut(text, length, left + Number(count))
}

/** Keeps the newest lines of the libraries, and as many of the application. */
function shortenStack(stack: string, message: string, max: Budget): string {
  const { header, body } = splitStack(stack, message)
  const lines = body.split('\n').slice(1)
  const seen = { library: 0, app: 0 }
  const kept = lines.filter(
    (line) => seen[LIBRARY_LINE.test(line) ? 'library' : 'app']++ < max.lines,
  )
  const missing = lines.length - kept.length
  return [
    shortenText(header, max.text),
    ...kept.map((line) => shortenText(line, 4 * max.text)),
    ...(missing > 0 ? [`    ${cutMarker(missing, 'line')}`] : []),
  ].join('\n')
}

/** Keeps the newest frames of the libraries, and the application's oldest and newest. */
function shortenFrames(frames: Frame[], max: Budget): Frame[] {
  const own = frames.filter((frame) => frame?.inApp)
  const others = frames.filter((frame) => !frame?.inApp)
  const oldest = Math.floor(max.appFrames / 4)
  const kept = new Set([
    ...own.slice(0, oldest),
    ...own.slice(oldest - max.appFrames),
    ...others.slice(Math.max(others.length - max.libraryFrames, 0)),
  ])
  return frames.filter((frame) => kept.has(frame)).map((frame) => shortenFrame(frame, max))
}

function shortenFrame(frame: Frame, max: Budget): Frame {
  const isWhole = max.text >= WHOLE_FRAME
  const { before, after, sourceIndent, locals, ...short } = frame ?? {}
  for (const key of ['file', 'function', 'source'] as const) {
    const text = short[key]
    if (typeof text === 'string') short[key] = shortenText(text, (isWhole ? 4 : 2) * max.text)
  }
  if (!short.inApp || !isWhole) return short
  // The lines around a call are dropped before any frame of the application is.
  const context = max.libraryFrames > 3 && { before, after, sourceIndent }
  return { ...short, ...context, locals: locals && (shortenValue(locals, max, 0) as Fields) }
}
