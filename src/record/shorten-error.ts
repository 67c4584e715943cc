// A library's error is written in full first, and cut down only if that is too large. By then it is
// plain, masked data with its fingerprint, so each part can be weighed against the others.
import { isExceptionData } from '../traceback/render/chain'
import { splitStack } from '../traceback/parse/stack-text'
import type { ExceptionData, Frame } from '../traceback/types'
import { cut, cutMarker, fitsIn } from './json'
import { setField } from './read'
import type { Fields } from './types'

/** How much of each part is kept. */
interface Allowance {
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

/** Tried in turn. The message and the application's frames give way last. */
// prettier-ignore
const ALLOWANCES: Allowance[] = [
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
const LINKS = new Set(['cause', 'errors', 'error', 'suppressed'])
const MARKER = /\[cut: (\d{1,15}) more \w+\]$/
const LIBRARY_LINE = /node_modules|[( ]node:|<anonymous>\)?$/
/** With at least this much text allowed, a frame is whole. */
const WHOLE_FRAME = 128

/** The JSON of an error in at most `bytes`, with a marker wherever something is left out. */
export function shortenError(json: string, bytes: number): string {
  if (fitsIn(json, bytes)) return json
  const error = JSON.parse(json) as Fields
  for (const allowance of ALLOWANCES) {
    json = JSON.stringify(shortError(error, allowance))
    if (fitsIn(json, bytes)) break
  }
  return json
}

function shortError(error: Fields, most: Allowance): Fields {
  const inner = { ...most, errors: most.errors - 1 }
  const short: Fields = {}
  let shown = 0
  let missing = countIn(error['...'])
  let framesOmitted = 0
  for (const [key, value] of Object.entries(error)) {
    if (key === '...' && missing > 0 && countIn(value) > 0) continue
    if (key === 'frames' && Array.isArray(value)) {
      const frames = shortFrames(value as Frame[], most)
      framesOmitted = Number(error.framesOmitted ?? 0) + value.length - frames.length
      Object.assign(short, { frames }, framesOmitted > 0 && { framesOmitted })
    } else if (key === 'framesOmitted' && framesOmitted > 0) continue
    else if (key === 'message' && typeof value === 'string')
      short.message = shortText(value, most.message)
    else if (key === 'stack' && typeof value === 'string')
      short.stack = shortStack(value, String(error.message), most)
    else if (key === 'site' && hasFrames(value))
      short.site = { ...value, frames: shortFrames(value.frames, most) }
    else if (ALWAYS_KEPT.has(key) || LINKS.has(key) || shown++ < most.keys)
      setField(short, key, shortValue(value, inner, LINKS.has(key) ? -1 : 0))
    else missing++
  }
  if (missing > 0) short['...'] = cutMarker(missing, 'key')
  return short
}

const hasFrames = (value: unknown): value is { frames: Frame[] } =>
  Array.isArray((value as Fields | null)?.frames)

function shortValue(value: unknown, most: Allowance, depth: number): unknown {
  if (typeof value === 'string') return shortText(value, most.text)
  if (typeof value !== 'object' || value === null) return value
  if (isExceptionData(value))
    return most.errors < 0 ? cutMarker(chainLength(value), 'error') : shortError(value, most)
  const isOpen = depth < most.depth
  const shorter = (item: unknown): unknown => shortValue(item, most, depth + 1)
  if (Array.isArray(value)) {
    const earlier = countIn(value.at(-1))
    const items: unknown[] = earlier > 0 ? value.slice(0, -1) : value
    const kept = items.slice(0, isOpen ? most.items : 0).map(shorter)
    const missing = earlier + items.length - kept.length
    const noun = isExceptionData(items[0]) ? 'error' : 'item'
    return missing > 0 ? [...kept, cutMarker(missing, noun)] : kept
  }
  const earlier = countIn((value as Fields)['...'])
  const entries = Object.entries(value).filter(([key]) => key !== '...' || earlier === 0)
  const kept = entries.slice(0, isOpen ? most.keys : 0).map(([key, item]) => [key, shorter(item)])
  const missing = earlier + entries.length - kept.length
  if (missing > 0) kept.push(['...', cutMarker(missing, 'key')])
  return Object.fromEntries(kept)
}

/** The count in a value that is a marker, or else 0. */
function countIn(value: unknown): number {
  const isMarker = typeof value === 'string' && value.startsWith('[cut: ')
  return isMarker ? Number(MARKER.exec(value)?.[1] ?? 0) : 0
}

function chainLength(error: ExceptionData): number {
  return 1 + (isExceptionData(error.cause) ? chainLength(error.cause) : countIn(error.cause))
}

/** Text that was cut before keeps one marker, with the sum. */
function shortText(text: string, length: number): string {
  if (text.length <= length) return text
  const [marker = '', count = 0] = MARKER.exec(text.slice(-64)) ?? []
  const left = text.length - marker.length
  return left <= length ? text : cut(text, length, left + Number(count))
}

/** The newest lines of the libraries, and as many of the application. */
function shortStack(stack: string, message: string, most: Allowance): string {
  const { header, body } = splitStack(stack, message)
  const lines = body.split('\n').slice(1)
  const seen = { library: 0, app: 0 }
  const kept = lines.filter(
    (line) => seen[LIBRARY_LINE.test(line) ? 'library' : 'app']++ < most.lines,
  )
  const missing = lines.length - kept.length
  return [
    shortText(header, most.text),
    ...kept.map((line) => shortText(line, 4 * most.text)),
    ...(missing > 0 ? [`    ${cutMarker(missing, 'line')}`] : []),
  ].join('\n')
}

/** The newest frames of the libraries, and the application's from both ends. */
function shortFrames(frames: Frame[], most: Allowance): Frame[] {
  const own = frames.filter((frame) => frame?.inApp)
  const others = frames.filter((frame) => !frame?.inApp)
  const oldest = Math.floor(most.appFrames / 4)
  const kept = new Set([
    ...own.slice(0, oldest),
    ...own.slice(oldest - most.appFrames),
    ...others.slice(Math.max(others.length - most.libraryFrames, 0)),
  ])
  return frames.filter((frame) => kept.has(frame)).map((frame) => shortFrame(frame, most))
}

function shortFrame(frame: Frame, most: Allowance): Frame {
  const isWhole = most.text >= WHOLE_FRAME
  const { before, after, sourceIndent, locals, ...short } = frame ?? {}
  for (const key of ['file', 'function', 'source'] as const) {
    const text = short[key]
    if (typeof text === 'string') short[key] = shortText(text, (isWhole ? 4 : 2) * most.text)
  }
  if (!short.inApp || !isWhole) return short
  // The lines around a call go before any frame of the application does.
  const context = most.libraryFrames > 3 && { before, after, sourceIndent }
  return { ...short, ...context, locals: locals && (shortValue(locals, most, 0) as Fields) }
}
