import type { Writable } from 'node:stream'
import { peek } from '../record/read'

export const isNodeStream = (value: object): value is Writable =>
  peek(value, 'writableLength') !== undefined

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
  const pipes = peek(peek(stream, '_readableState'), 'pipes')
  const destinations = Array.isArray(pipes) ? [...(pipes as Writable[])] : []
  await finished(stream, { readable: destinations.length > 0 })
  // pipe() does not end stdout, nor a stream that it was told to leave open.
  await Promise.all(destinations.filter((one) => one.writableEnded).map(allFinished))
}
