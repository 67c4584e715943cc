import {
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  statSync,
} from 'node:fs'
import path from 'node:path'
import { sleepSync } from '../../src/output/clock'
import { DescriptorWriter, BIGINT_STATS } from '../../src/output/descriptor'

const { O_APPEND, O_CREAT, O_NONBLOCK, O_WRONLY } = constants
/** O_APPEND keeps the lines of several processes whole. O_NONBLOCK is for FIFOs and devices. */
const FLAGS = O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK

/** Time for another process to finish a line that it is just writing. */
const SETTLE_MS = 10
const NEWLINE = 0x0a

/** An open log file, which can tell whether it has been moved or deleted. */
export class LogFile {
  readonly writer: DescriptorWriter
  /** False for a FIFO or a device. */
  readonly regular: boolean
  /** As last seen on disk, plus what its transport has counted since. */
  size: number
  private readonly identity: BigIntStats

  constructor(readonly name: string) {
    this.writer = new DescriptorWriter(openWithFolders(name))
    this.identity = this.stats()
    this.regular = this.identity.isFile()
    this.size = Number(this.identity.size)
    this.writer.endsMidLine = this.regular && endsInHalfLine(name, this.size)
  }

  get deleted(): boolean {
    return this.stats().nlink === 0n
  }

  /** Its size on disk, or undefined if its name no longer leads to it. */
  sizeOnDisk(): number | undefined {
    let found: BigIntStats | undefined
    try {
      found = statSync(this.name, { ...BIGINT_STATS, throwIfNoEntry: false })
    } catch {
      // A process that has dropped its privileges can still write to what it opened before.
      return this.deleted ? undefined : Number(this.stats().size)
    }
    if (found?.ino !== this.identity.ino || found.dev !== this.identity.dev) return undefined
    if (found.size === 0n && this.regular) this.writer.endsMidLine = false
    return Number(found.size)
  }

  sync(): void {
    if (this.regular) fsyncSync(this.writer.fd)
  }

  close(): void {
    if (!this.writer.idle) this.writer.abandon()
    closeSync(this.writer.fd)
  }

  private stats(): BigIntStats {
    return fstatSync(this.writer.fd, BIGINT_STATS)
  }
}

function openWithFolders(name: string): number {
  try {
    return openSync(name, FLAGS)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error
    makeFolder(path.dirname(name))
    return openSync(name, FLAGS)
  }
}

/** Node's recursive mkdir never returns where a folder is refused with ENOENT, as under /proc. */
function makeFolder(folder: string): void {
  const parent = path.dirname(folder)
  if (parent !== folder && !existsSync(parent)) makeFolder(parent)
  try {
    mkdirSync(folder)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  }
}

function endsInHalfLine(name: string, size: number): boolean {
  if (size === 0) return false
  let fd: number | undefined
  try {
    fd = openSync(name, 'r')
    const last = Buffer.of(NEWLINE)
    readSync(fd, last, 0, 1, size - 1)
    if (last[0] === NEWLINE) return false
    sleepSync(SETTLE_MS)
    return fstatSync(fd).size === size
  } catch {
    // The file may be writable but not readable.
    return false
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
}

/** The names in a folder. A folder that is missing or unreadable counts as empty. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch {
    return []
  }
}
