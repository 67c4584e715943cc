import { constants, fstatSync, openSync, readlinkSync } from 'node:fs'
import { isMainThread } from 'node:worker_threads'
import { PM2_MODE } from '../runtime/pm2'
import { DescriptorWriter, BIGINT_STATS, type WriteOwner } from './descriptor'
import { LEVELS } from './levels'
import { makePm2LogsSynchronous } from './pm2-cluster'
import { isTerminal } from './terminal'

const writers = new Map<number, DescriptorWriter>()

/** The one writer of a descriptor that lastword did not open, so that lines keep their order. */
export function sharedWriter(fd: number): DescriptorWriter {
  let writer = writers.get(fd)
  if (!writer) writers.set(fd, (writer = new DescriptorWriter(nonBlocking(fd))))
  return writer
}

/** Returns process.stdout or process.stderr where its descriptor must not be written directly. */
export function requiredStream(fd: number): NodeJS.WriteStream | undefined {
  if (!isMainThread || (fd !== 1 && fd !== 2)) return undefined
  // In pm2's cluster mode the descriptors are those of its daemon.
  if (PM2_MODE === 'cluster') makePm2LogsSynchronous()
  // A Windows console reads bytes by its own code page. Node's stream gives it text.
  else if (process.platform !== 'win32' || !isTerminal(fd)) return undefined
  return fd === 1 ? process.stdout : process.stderr
}

/** The owner of writes that belong to no transport, and whose failures nobody can be told of. */
export const IGNORE_FAILURES: WriteOwner = {
  settings: { queueBytes: 1024 * 1024 },
  succeeded() {},
  failed() {},
}

/** Writes to stderr, past any patch on process.stderr where that can be done. Never throws. */
export function writeToStderr(text: string): void {
  try {
    const stream = requiredStream(2)
    if (stream) stream.write(text)
    else sharedWriter(2).write(text, IGNORE_FAILURES, LEVELS.error)
  } catch {
    // There is nowhere left to report that stderr has failed.
  }
}

/** Returns `fd` or a non-blocking copy. A stalled reader would freeze a blocking write for good. */
function nonBlocking(fd: number): number {
  try {
    const link = `/proc/self/fd/${fd}`
    if (process.platform === 'linux' && canStall(fd, link)) {
      // A reopened descriptor stays non-blocking when a child process inherits the pipe.
      const { O_NOCTTY, O_NONBLOCK, O_WRONLY } = constants
      return openSync(link, O_WRONLY | O_NONBLOCK | O_NOCTTY)
    }
  } catch {
    // The pipe belongs to another user, or has no reader. The shared descriptor will do.
  }
  // Node makes a pipe or socket non-blocking when it first builds the stream on it.
  if (isMainThread) void (fd === 1 ? process.stdout : fd === 2 ? process.stderr : undefined)
  return fd
}

/** A terminal stalls too: after Ctrl-S, or when the ssh session behind it hangs. */
function canStall(fd: number, link: string): boolean {
  return fstatSync(fd, BIGINT_STATS).isFIFO() || /^\/dev\/pts\/\d+$/.test(readlinkSync(link))
}
