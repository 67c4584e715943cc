// The program of a worker() thread: it loads the pino transport and writes the lines to it.
import { on } from 'node:events'
import type { Duplex } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { workerData } from 'node:worker_threads'
import { now } from '../../src/output/clock'
import { LEVELS } from '../../src/output/levels'
import { IGNORE_FAILURES, sharedWriter } from '../../src/output/standard-streams'
import { messageOf, tryGet } from '../../src/record/read'
import { Cell, type Message, type ThreadData } from './protocol'

/** The longest wait for timers and sockets that a transport may simply never close. */
const LONGEST_IDLE_WAIT_MS = 2000
const POLL_MS = 2
/** One step of a transport's work may follow another with nothing open in between. */
const IDLE_POLLS = 3

interface Stream extends Duplex {
  flush?(done?: (error?: Error) => void): unknown
}

const { lastwordJob: job, workerData: options } = workerData as ThreadData
const { port, cells } = job
let endRequest: number | undefined
/** The number of timers and sockets that the transport keeps open for good. */
let usualHandles = 0

// Caught here, a failure cannot be taken for a crash of one of the program's own workers.
process.on('uncaughtException', exitWithError)
process.on('unhandledRejection', exitWithError)
process.on('exit', (code) => {
  // A transport may end its thread when its stream is closed.
  if (code === 0 && endRequest !== undefined) Atomics.store(cells, Cell.answered, endRequest)
  Atomics.store(cells, Cell.exited, 1)
})
writeDirectly(process.stdout, 1)
writeDirectly(process.stderr, 2)
Atomics.wait(cells, Cell.skipPause, 0, job.pauseMs)
handleMessages().catch(exitWithError)

async function handleMessages(): Promise<void> {
  const messages = on(port, 'message') as AsyncIterable<[Message]>
  const stream = await createStream()
  usualHandles = countResources().handles
  const onClose = (): void => void setImmediate(exitWithError, new Error('its stream was closed'))
  watchErrors(stream)
  stream.on('close', onClose)
  for await (const [message] of messages) {
    if (typeof message === 'string') {
      const full = stream.write(message) === false
      if (full) await new Promise((resolve) => stream.once('drain', resolve))
      Atomics.add(cells, Cell.records, 1)
      Atomics.add(cells, Cell.length, message.length)
    } else {
      if (message.kind === 'end') endRequest = message.id
      await (message.kind === 'end' ? end(stream.off('close', onClose)) : flush(stream))
      await waitUntilIdle(Math.min(LONGEST_IDLE_WAIT_MS, job.timeoutMs / 2))
      Atomics.store(cells, Cell.answered, message.id)
    }
  }
}

async function createStream(): Promise<Stream> {
  let exported: unknown = await load(job.target)
  // A module that was compiled from ESM has one `default` inside another.
  for (let depth = 0; depth < 2 && typeof exported === 'object'; depth++) {
    exported = tryGet(exported, 'default')
  }
  if (typeof exported !== 'function') throw new TypeError('its default export is not a function')
  const stream = await (exported as (options: unknown) => unknown)(options)
  if (typeof tryGet(stream, 'write') === 'function' && tryGet(stream, 'on')) return stream as Stream
  throw new TypeError('its function did not return a writable stream')
}

async function load(url: string): Promise<unknown> {
  try {
    return await import(url)
  } catch (error) {
    // Some TypeScript loaders reach only require() in a thread.
    if (tryGet(error, 'code') !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error
    return require(fileURLToPath(url))
  }
}

/** A transport that throws in `for await` aborts its stream first, and hands over the reason later. */
function watchErrors(stream: Stream): void {
  const destroy = stream.destroy?.bind(stream)
  let reason: Error | undefined
  stream.destroy = (error) => {
    reason = error ?? reason
    return destroy?.(error)
  }
  stream.on('error', (error) => setImmediate(() => exitWithError(reason ?? error)))
}

async function flush(stream: Stream): Promise<void> {
  // What pino-abstract-transport returns is read by the transport at its other end.
  while (stream.writableLength > 0 || (hasReader(stream) && stream.readableLength > 0)) {
    await sleep(POLL_MS)
  }
  if (!stream.flush?.length) await stream.flush?.()
  else
    await new Promise((resolve) =>
      stream.flush?.((error) => resolve(error && exitWithError(error))),
    )
}

/** Transports that batch send their last batch when they are closed, and at no other request. */
function end(stream: Stream): Promise<unknown> {
  return new Promise((resolve) => {
    stream.once('close', resolve)
    // Not every stream closes after it ends. One that does is destroyed before the next immediate.
    stream.once(hasReader(stream) ? 'end' : 'finish', () => {
      setImmediate(() => stream.destroyed || resolve(undefined))
    })
    stream.end()
  })
}

/**
 * Waits for file operations to end, and up to `maxMs` for timers and sockets. pino's contract has no
 * way to ask whether a record has been delivered, and many transports start a request without
 * awaiting it. But the transport is alone in this thread, so what is open is its unfinished work.
 */
async function waitUntilIdle(maxMs: number): Promise<void> {
  const giveUpAt = now() + maxMs
  for (let idlePolls = 0; idlePolls < IDLE_POLLS;) {
    await sleep(POLL_MS, undefined, { ref: false })
    const { handles, requests } = countResources()
    if (handles < usualHandles || now() >= giveUpAt) usualHandles = handles
    idlePolls = requests === 0 && handles === usualHandles ? idlePolls + 1 : 0
  }
}

function countResources(): { handles: number; requests: number } {
  const resources = process.getActiveResourcesInfo().filter((name) => name !== 'MessagePort')
  const requests = resources.filter((name) => /Req|(Connect|Write|Send)Wrap/.test(name)).length
  return { handles: resources.length - requests, requests }
}

function hasReader(stream: Stream): boolean {
  return stream.listenerCount('data') + stream.listenerCount('readable') > 0
}

/** A worker's output goes by way of the main thread, which is blocked during fatal(). */
function writeDirectly(stream: NodeJS.WriteStream, fd: number): void {
  stream._writev = (chunks, done) => {
    try {
      const text = chunks.map(({ chunk }) => String(chunk)).join('')
      sharedWriter(fd).write(text, IGNORE_FAILURES, LEVELS.info)
      done()
    } catch (error) {
      done(error as Error)
    }
  }
}

function exitWithError(error: unknown): never {
  try {
    port.postMessage(error)
  } catch {
    port.postMessage(messageOf(error))
  }
  return process.exit(1)
}
