import { fstatSync, writeSync } from 'node:fs'
import { clearTimeout, now, setTimeout, sleep, sleepSync } from './clock'
import { LEVELS } from './levels'
import { endingDeadline } from './exit-flush'

/** A reader that takes nothing for this long no longer holds up log calls. */
export const STALL_MS = 1000
const SHORTEST_PAUSE_MS = 0.05
const POLL_MS = 5
const NEWLINE = 0x0a
/** The longest write that a pipe keeps whole. POSIX promises 512 bytes, and macOS gives no more. */
const PIPE_BUF = process.platform === 'linux' ? 4096 : 512

/**
 * For each stat of what may be a pipe or a socket. A plain one leaves its result where Node's next
 * realpathSync() reads it, and require() then stops following symlinks.
 */
export const BIGINT_STATS = { bigint: true } as const

/** The transport that a write is made for. Several can share one descriptor. */
export interface Owner {
  readonly settings: { queueBytes: number }
  succeeded(): void
  failed(error: unknown, dropped: number): void
}

interface Chunk {
  bytes: Buffer
  records: number
  owner: Owner
  next?: Chunk
}

/**
 * Writes through to a descriptor. A slow reader slows the caller; once it stalls, records wait in
 * a bounded queue, and a timer keeps the process alive until they are taken.
 */
export class DescriptorWriter {
  /** Whether the output ends in half a line, which the next record must not be glued to. */
  torn = false
  /** For a pipe or a socket, the longest write that another process cannot cut into. */
  readonly atomicBytes: number | undefined
  private first: Chunk | undefined
  private last: Chunk | undefined
  private queuedBytes = 0
  private progressAt = 0
  private refusedAt = 0
  private overflow: Error | undefined
  private timer: NodeJS.Timeout | undefined

  constructor(readonly fd: number) {
    this.atomicBytes = isPipe(fd) ? PIPE_BUF : undefined
  }

  get idle(): boolean {
    return this.first === undefined
  }

  /** Throws if the descriptor fails before taking any of `text`. */
  write(text: string, owner: Owner, level: number, records = 1): void {
    if (this.first) return this.writeBehindQueue(text, owner, level, records)
    if (this.torn) this.torn = this.attempt('\n') === 0
    const length = Buffer.byteLength(text)
    const written = this.torn ? 0 : this.attempt(text)
    if (written === length) return owner.succeeded()
    const bytes = Buffer.from(this.torn ? `\n${text}` : text)
    if (written > 0) this.torn = bytes[written - 1] !== NEWLINE
    this.progressAt = now()
    this.enqueue({ bytes: bytes.subarray(written), records, owner })
    this.waitForReader(0)
  }

  drainSync(deadline: number): void {
    this.pump(0, () => deadline)
  }

  async drain(deadline: number): Promise<void> {
    for (this.drainSync(0); this.first && now() < deadline; this.drainSync(0)) await sleep(POLL_MS)
  }

  /** Gives up on the queue, and tells each owner how many records that cost. */
  abandon(error: unknown = new Error('its reader did not take everything in time')): void {
    const lost = new Map<Owner, number>()
    for (let chunk = this.first; chunk; chunk = chunk.next) {
      lost.set(chunk.owner, (lost.get(chunk.owner) ?? 0) + recordsIn(chunk))
    }
    this.first = this.last = undefined
    this.queuedBytes = 0
    this.stopPolling()
    for (const [owner, records] of lost) owner.failed(error, records)
  }

  private writeBehindQueue(text: string, owner: Owner, level: number, records: number): void {
    const bytes = Buffer.from(text)
    // The record that says why the process ends gets in even when the queue is full.
    const room = owner.settings.queueBytes * (level >= LEVELS.fatal ? 2 : 1)
    // Each call waits for twice its own size, so a backlog shrinks without one long pause.
    const target = Math.max(0, this.queuedBytes - bytes.length)
    if (this.queuedBytes + bytes.length > room) this.waitForReader(target)
    if (!this.first) {
      // The wait has emptied the queue, or given it up and left half a line.
      this.write(text, owner, level, records)
    } else if (this.queuedBytes + bytes.length > room) {
      this.overflow ??= new Error('its reader does not keep up, and the queue is full')
      owner.failed(this.overflow, records)
    } else {
      this.enqueue({ bytes, records, owner })
      this.waitForReader(target)
    }
  }

  private enqueue(chunk: Chunk): void {
    if (this.last) this.last.next = chunk
    else this.first = chunk
    this.last = chunk
    this.queuedBytes += chunk.bytes.length
  }

  private waitForReader(target: number): void {
    // A refused write costs an exception, so a stalled reader is not asked again at every call.
    const stalled = this.refusedAt >= this.progressAt + STALL_MS
    if (stalled && now() < this.refusedAt + POLL_MS) return
    this.pump(target, () => Math.min(this.progressAt + STALL_MS, endingDeadline()))
  }

  /** Writes what the reader takes now, then waits for it while more than `target` bytes are left. */
  private pump(target: number, deadline: () => number): void {
    let pause = SHORTEST_PAUSE_MS
    while (this.first) {
      if (this.advance(this.first)) {
        pause = SHORTEST_PAUSE_MS
      } else if (this.queuedBytes <= target || now() >= deadline()) {
        this.refusedAt = now()
        this.timer ??= setTimeout(() => this.poll(), POLL_MS)
        return
      } else {
        sleepSync(pause)
        pause = Math.min(pause * 2, POLL_MS)
      }
    }
    this.stopPolling()
  }

  /** One write from the head of the queue. False means that the reader took nothing. */
  private advance(chunk: Chunk): boolean {
    let written: number
    try {
      written = this.attempt(chunk.bytes)
    } catch (error) {
      this.abandon(error)
      return true
    }
    if (written === 0) return false
    this.progressAt = now()
    this.queuedBytes -= written
    this.torn = chunk.bytes[written - 1] !== NEWLINE
    chunk.bytes = chunk.bytes.subarray(written)
    if (chunk.bytes.length > 0) return true
    this.first = chunk.next
    if (this.first) return true
    this.last = undefined
    chunk.owner.succeeded()
    return true
  }

  private attempt(data: string | Buffer): number {
    try {
      return typeof data === 'string' ? writeSync(this.fd, data) : writeSync(this.fd, data)
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException
      if (code === 'EAGAIN' || code === 'EBUSY' || code === 'EINTR') return 0
      throw error
    }
  }

  private poll(): void {
    this.timer = undefined
    this.drainSync(0)
  }

  private stopPolling(): void {
    clearTimeout(this.timer)
    this.timer = undefined
  }
}

/** The pipes that Node gives to its child processes are Unix sockets. */
function isPipe(fd: number): boolean {
  try {
    const stats = fstatSync(fd, BIGINT_STATS)
    return stats.isFIFO() || stats.isSocket()
  } catch {
    // The first write reports a descriptor that is not open.
    return false
  }
}

/** A batch that was written in part has as many records left as it has line ends. */
function recordsIn({ bytes, records }: Chunk): number {
  if (records === 1) return 1
  let lines = 0
  for (let at = bytes.indexOf(NEWLINE); at !== -1; at = bytes.indexOf(NEWLINE, at + 1)) lines++
  return Math.min(lines, records)
}
