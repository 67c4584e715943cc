import { fstatSync, writeSync } from 'node:fs'
import { clearTimeout, now, setTimeout, sleepSync } from './clock'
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
 * The options for every stat of what may be a pipe or a socket. A stat without them leaves its
 * result where Node's next realpathSync() reads it, and require() then stops following symlinks.
 */
export const BIGINT_STATS = { bigint: true } as const

/** The transport that a write is made for. Several can share one descriptor. */
export interface WriteOwner {
  readonly settings: { queueBytes: number }
  succeeded(): void
  failed(error: unknown, dropped: number): void
}

interface Chunk {
  bytes: Buffer
  records: number
  owner: WriteOwner
  next?: Chunk
}

/**
 * Writes through to a descriptor. A slow reader slows the caller; once it stalls, records wait in
 * a bounded queue, and a timer keeps the process alive until they are taken.
 */
export class DescriptorWriter {
  /** Whether the output ends in half a line, which the next record must not be glued to. */
  endsMidLine = false
  /** For a pipe or a socket, the longest write that another process cannot cut into. */
  readonly atomicBytes: number | undefined
  private first: Chunk | undefined
  private last: Chunk | undefined
  private queuedBytes = 0
  /** When the reader last took something. */
  private progressAt = 0
  /** When the reader last took nothing. */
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
  write(text: string, owner: WriteOwner, level: number, records = 1): void {
    if (this.first) return this.writeBehindQueue(text, owner, level, records)
    if (this.endsMidLine) this.endsMidLine = this.tryWrite('\n') === 0
    const length = Buffer.byteLength(text)
    const written = this.endsMidLine ? 0 : this.tryWrite(text)
    if (written === length) return owner.succeeded()
    const bytes = Buffer.from(this.endsMidLine ? `\n${text}` : text)
    if (written > 0) this.endsMidLine = bytes[written - 1] !== NEWLINE
    this.progressAt = now()
    this.enqueue({ bytes: bytes.subarray(written), records, owner })
    this.waitForReader(0)
  }

  /** Writes as much of the queue as the reader takes now. Returns whether the queue is empty. */
  writeQueued(): boolean {
    this.writeDownTo(0, () => 0)
    return this.idle
  }

  /** Gives up on the queue, and tells each owner how many records that cost. */
  abandon(error: unknown = new Error('its reader did not take everything in time')): void {
    const lost = new Map<WriteOwner, number>()
    for (let chunk = this.first; chunk; chunk = chunk.next) {
      lost.set(chunk.owner, (lost.get(chunk.owner) ?? 0) + recordsIn(chunk))
    }
    this.first = this.last = undefined
    this.queuedBytes = 0
    this.stopPolling()
    for (const [owner, records] of lost) owner.failed(error, records)
  }

  private writeBehindQueue(text: string, owner: WriteOwner, level: number, records: number): void {
    const bytes = Buffer.from(text)
    // The record that says why the process ends gets in even when the queue is full.
    const room = owner.settings.queueBytes * (level >= LEVELS.fatal ? 2 : 1)
    // Each call waits until the queue is shorter by its own size than it found it, so a backlog
    // shrinks without one long pause.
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
    this.writeDownTo(target, () => Math.min(this.progressAt + STALL_MS, endingDeadline()))
  }

  /** Writes what the reader takes now, then waits for it while more than `target` bytes are left. */
  private writeDownTo(target: number, deadline: () => number): void {
    let pause = SHORTEST_PAUSE_MS
    while (this.first) {
      if (this.writeChunk(this.first)) {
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

  /** Makes one write from the head of the queue. False means that the reader took nothing. */
  private writeChunk(chunk: Chunk): boolean {
    let written: number
    try {
      written = this.tryWrite(chunk.bytes)
    } catch (error) {
      this.abandon(error)
      return true
    }
    if (written === 0) return false
    this.progressAt = now()
    this.queuedBytes -= written
    this.endsMidLine = chunk.bytes[written - 1] !== NEWLINE
    chunk.bytes = chunk.bytes.subarray(written)
    if (chunk.bytes.length > 0) return true
    this.first = chunk.next
    if (this.first) return true
    this.last = undefined
    chunk.owner.succeeded()
    return true
  }

  /** Makes the system call. Returns the bytes written, which is 0 where the descriptor would block. */
  private tryWrite(data: string | Buffer): number {
    try {
      // The branches are alike because no overload of writeSync() takes both types.
      return typeof data === 'string' ? writeSync(this.fd, data) : writeSync(this.fd, data)
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException
      if (code === 'EAGAIN' || code === 'EBUSY' || code === 'EINTR') return 0
      throw error
    }
  }

  private poll(): void {
    this.timer = undefined
    this.writeQueued()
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
