import { closeSync, openSync, readSync, statSync } from 'node:fs'
import { now, sleepSync } from './clock'
import { BIGINT_STATS, STALL_MS } from './descriptor'
import { DescriptorSink } from './descriptor-sink'
import { endingDeadline, isExiting } from './exit-flush'

const POLL_MS = 5
/** How much of the last line is looked for, and how far from the end of the file. */
const MARKER_LENGTH = 200
const TAIL_BYTES = 256 * 1024

/**
 * stdout or stderr in pm2's fork mode. pm2 copies them to a file, and drops what it has yet to copy
 * when the process exits. So the last flush waits until the last line is in that file.
 */
export class Pm2ForkSink extends DescriptorSink {
  private lastLine = ''
  private writtenAt = 0

  /** `logFile` is the file that pm2 copies the descriptor to. */
  constructor(
    private readonly logFile: string,
    ...rest: ConstructorParameters<typeof DescriptorSink>
  ) {
    super(...rest)
  }

  protected override get holdsRecords(): boolean {
    return true
  }

  protected override send(line: string, level: number): void {
    super.send(line, level)
    this.lastLine = line
    this.writtenAt = now()
  }

  /** The transport stays registered for the flush at exit while pm2 has lines left to copy. */
  protected override async dispose(deadline: number): Promise<void> {
    if (this.isCopied(readTail(this.logFile))) await super.dispose(deadline)
  }

  override finish(deadline: number, durable: boolean): void {
    super.finish(deadline, durable)
    if (!isExiting()) return
    let progressAt = this.writtenAt
    let seen = readTail(this.logFile)
    while (now() < Math.min(progressAt + STALL_MS, endingDeadline())) {
      sleepSync(POLL_MS)
      const tail = readTail(this.logFile)
      if (tail.size !== seen.size) progressAt = now()
      // Lines can be alike, so the file must also have stopped growing.
      else if (this.isCopied(tail)) return
      seen = tail
    }
  }

  /** Whether the last line is in pm2's file, where it may follow a date or be wrapped in JSON. */
  private isCopied({ text }: Tail): boolean {
    const marker = this.lastLine.trimEnd().slice(-MARKER_LENGTH).split('\n').at(-1) ?? ''
    return text.includes(marker) || text.includes(JSON.stringify(marker).slice(1, -1))
  }
}

/** The file that pm2 copies this descriptor to, if it keeps one. */
export function pm2LogFile(fd: number): string | undefined {
  const { disable_logs, pm_err_log_path, pm_log_path, pm_out_log_path } = process.env
  if (disable_logs === 'true' || (fd !== 1 && fd !== 2)) return undefined
  return [fd === 1 ? pm_out_log_path : pm_err_log_path, pm_log_path].find(
    (file) => file !== undefined && readTail(file).size !== undefined,
  )
}

interface Tail {
  /** Undefined where there is no regular file to read. */
  size: number | undefined
  text: string
}

function readTail(file: string): Tail {
  let fd: number | undefined
  try {
    const stats = statSync(file, BIGINT_STATS)
    if (!stats.isFile()) return { size: undefined, text: '' }
    const size = Number(stats.size)
    const bytes = Buffer.alloc(Math.min(size, TAIL_BYTES))
    readSync((fd = openSync(file, 'r')), bytes, 0, bytes.length, size - bytes.length)
    return { size, text: bytes.toString() }
  } catch {
    return { size: undefined, text: '' }
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
}
