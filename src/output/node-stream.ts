// What lastword has to know of Node's streams and of pino's, beyond write().
import type { Writable } from 'node:stream'
import { tryGet } from '../record/read'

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

/** Whether it is at work on lines that it has taken. The last two are pino.destination()'s. */
export const isWriting = (stream: object): boolean =>
  tryGet(stream, 'destroyed') !== true &&
  Boolean(
    tryGet(stream, 'writableLength') || tryGet(stream, '_opening') || tryGet(stream, '_writing'),
  )

/** Whether a stream may hold lines even when it is not at work, as one that transforms them does. */
export const commitsOnEnd = (stream: object): boolean =>
  isNodeStream(stream) && typeof tryGet(stream, '_final') === 'function' && !stream.writableFinished

/** Ends a stream and waits until it has finished, with all that it is piped into. */
export async function endStream(stream: Writable): Promise<void> {
  // Its owner has closed it, or it has failed, and that has been reported.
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
