// What lastword has to know of Node's streams and of pino's, beyond write().
import type { Writable } from 'node:stream'
import { tryGet } from '../record/read'
import type { Fields } from '../record/types'
import type { LoggerSettings } from './sink'

export const isNodeStream = (value: object): value is Writable =>
  tryGet(value, 'writableLength') !== undefined

/** The streams that pino.multistream() writes to. Undefined for any other transport. */
export function membersOf(transport: object): object[] | undefined {
  const entries = tryGet(transport, 'streams')
  if (!Array.isArray(entries) || typeof tryGet(transport, 'add') !== 'function') return undefined
  return entries
    .map((entry) => tryGet(entry, 'stream') as object)
    .filter((member) => member !== process.stdout && member !== process.stderr)
    .flatMap((member) => membersOf(member) ?? member)
}

/** Whether a stream is busy writing. `_opening` and `_writing` are pino.destination()'s. */
export const isWriting = (stream: object): boolean =>
  tryGet(stream, 'destroyed') !== true &&
  Boolean(
    tryGet(stream, 'writableLength') || tryGet(stream, '_opening') || tryGet(stream, '_writing'),
  )

/** Whether a stream may keep lines until it is ended, as a compressing one does. */
export const commitsOnEnd = (stream: object): boolean =>
  isNodeStream(stream) && typeof tryGet(stream, '_final') === 'function' && !stream.writableFinished

/** The message from which a pino transport learns its logger's levels and keys. */
export function pinoConfigMessage({ levels, messageKey, errorKey }: LoggerSettings): object {
  const labels = Object.fromEntries(Object.entries(levels).map(([name, value]) => [value, name]))
  return {
    code: 'PINO_CONFIG',
    config: { levels: { labels, values: levels }, messageKey, errorKey },
  }
}

export const WANTS_METADATA = Symbol.for('pino.metadata')

/** Tells a stream with `pino.metadata` of the call that made the line it is about to get. */
export function setMetadata(
  stream: object,
  line: string,
  level: number,
  { lastCall, messageKey }: LoggerSettings,
): void {
  let call = lastCall
  // A record about a transport has no call, and that of an ending may be written after later ones.
  if (call && call.line !== line) {
    const { [messageKey]: message, ...fields } = parseOrEmpty(line)
    call = { ...call, fields, message, time: `:${JSON.stringify(fields.time) ?? ''}` }
  }
  const target = stream as Fields
  target.lastLevel = level
  target.lastLogger = call?.logger
  target.lastObj = call?.fields
  target.lastMsg = call?.message
  target.lastTime = call?.time.slice(call.time.indexOf(':') + 1)
}

/** A `streamWrite` hook may have made a line that is no JSON. */
function parseOrEmpty(line: string): Fields {
  try {
    return { ...(JSON.parse(line) as Fields) }
  } catch {
    return {}
  }
}

/** Ends a stream and waits until it has finished, with all that it is piped into. */
export async function endStream(stream: Writable): Promise<void> {
  // The program has closed the stream, or its failure has been reported already.
  if (stream.destroyed) return
  const finished = allFinished(stream)
  if (!stream.writableEnded) stream.end()
  await finished
}

/** A compressing stream has finished long before the file behind it has. */
async function allFinished(stream: Writable): Promise<void> {
  const { finished } = require('node:stream/promises') as typeof import('node:stream/promises')
  const pipes = tryGet(tryGet(stream, '_readableState'), 'pipes')
  const destinations = Array.isArray(pipes) ? [...(pipes as Writable[])] : []
  await finished(stream, { readable: destinations.length > 0 })
  // pipe() does not end stdout, nor a stream that it was told to leave open.
  await Promise.all(destinations.filter((one) => one.writableEnded).map(allFinished))
}
