// The program of a worker() thread: it loads a pino transport or pipeline, and writes the lines to it.
import { on } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { workerData } from 'node:worker_threads'
import { now } from '../../src/output/clock'
import { LEVELS } from '../../src/output/levels'
import { IGNORE_FAILURES, sharedWriter } from '../../src/output/standard-streams'
import { messageOf } from '../../src/record/read'
import { createStream, type Stream } from './load'
import { Cell, type Message, type ThreadData } from './protocol'

/** The longest wait for timers and sockets that a transport may simply never close. */
const LONGEST_IDLE_WAIT_MS = 2000
const POLL_MS = 2
/** One step of a transport's work may follow another with nothing open in between. */
const IDLE_POLLS = 3

const { lastwordJob: job } = workerData as ThreadData
// A transport may copy `workerData` or post it, which the port in the job would not allow.
Object.defineProperty(workerData, 'lastwordJob', { enumerable: false })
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
  const streams = await Promise.all(job.stages.map(createStream))
  const [first] = streams as [Stream]
  usualHandles = countResources().handles
  const onClose = (): void => {
    if (endRequest === undefined) setImmediate(exitWithError, new Error('its stream was closed'))
  }
  for (const stream of streams) {
    watchErrors(stream)
    stream.on('close', onClose)
  }
  const last = streams.reduce(connect)
  for await (const [message] of messages) {
    if (typeof message === 'string') {
      const full = first.write(message) === false
      if (full) await new Promise((resolve) => first.once('drain', resolve))
      Atomics.add(cells, Cell.records, 1)
      Atomics.add(cells, Cell.length, message.length)
      Atomics.notify(cells, Cell.records)
    } else {
      if (message.kind === 'end') {
        endRequest = message.id
        await end(first, last)
      } else {
        for (const stream of streams) await flush(stream)
      }
      await waitUntilIdle(Math.min(LONGEST_IDLE_WAIT_MS, job.timeoutMs / 2))
      Atomics.store(cells, Cell.answered, message.id)
    }
  }
}

function connect(source: Stream, next: Stream): Stream {
  if (!source.readable) throw new TypeError('a target before the last is not a transform stream')
  // pipe() by itself would never end process.stdout.
  source.once('end', () => next.end())
  return source.pipe(next, { end: false })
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
function end(first: Stream, last: Stream): Promise<unknown> {
  return new Promise((resolve) => {
    last.once('close', resolve)
    // Not every stream closes after it ends. One that does is destroyed before the next immediate.
    last.once(hasReader(last) ? 'end' : 'finish', () => {
      setImmediate(() => last.destroyed || resolve(undefined))
    })
    first.end()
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
