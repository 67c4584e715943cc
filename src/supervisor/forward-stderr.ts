import { spawn } from 'node:child_process'
import { existsSync, fstatSync } from 'node:fs'
import path from 'node:path'
import type { Readable } from 'node:stream'
import { now, settlesBy } from '../output/clock'

/** This is enough for Node's print of a fatal error, which has the reason above a native and a JavaScript stack. */
const TAIL_BYTES = 32 * 1024
/** How long to read on after the child's exit, when something that it started holds the pipe. */
const LINGER_MS = 200

const NOTICE_START = '\nWriting Node.js report to file: '
const NOTICE = /(?:^|\n)Writing Node\.js report to file: (.*)\r?\nNode\.js report completed\r?\n/
/** A notice that has not ended by then is passed on as any other text. */
const NOTICE_MS = 2000
const NOTICE_BYTES = 4096

/**
 * Passes the child's stderr on and keeps its end. The one thing left out is Node's notice of the
 * report that the supervisor asked for, since that file will be gone. Text is held as latin1, in
 * which every byte stays as it is.
 */
export class StderrForwarder {
  /** The file name of the last diagnostic report that Node has announced. */
  reportName: string | undefined
  /** The end of what has been passed on. */
  private tail = ''
  private wasCut = false
  /** Text that is not passed on yet, because it may be the start of a notice. */
  private pending = ''
  private timer: NodeJS.Timeout | undefined
  private isFinishing = false
  private readonly closed: Promise<void>

  constructor(
    private readonly source: Readable,
    private readonly sharedFolder: string | undefined,
  ) {
    this.closed = new Promise((resolve) => source.on('close', resolve))
    source.on('data', (chunk: Buffer) => this.onData(chunk.toString('latin1')))
    // Without a reader the program goes on, and its last lines are still wanted.
    process.stderr.on('error', () => source.resume()).on('drain', () => source.resume())
  }

  /** Reads the rest, however slow the reader of the supervisor's stderr is. Gives the last whole lines. */
  async finish(): Promise<string> {
    this.isFinishing = true
    this.source.resume()
    if (!(await settlesBy(now() + LINGER_MS, this.closed))) this.leavePipeToCat()
    this.forwardPending()
    // Half a line could be a secret without the name that it is masked by.
    const whole = this.wasCut ? this.tail.replace(/^[^\n]*\n?/, '') : this.tail
    return Buffer.from(whole, 'latin1').toString()
  }

  private onData(text: string): void {
    this.pending += text
    const notice = NOTICE.exec(this.pending)
    if (notice) {
      this.reportName = Buffer.from(notice[1]!, 'latin1').toString()
      const isInSharedFolder =
        this.sharedFolder && existsSync(path.join(this.sharedFolder, this.reportName))
      if (isInSharedFolder) this.pending = this.pending.replace(NOTICE, '')
    }
    const start = notice ? -1 : this.pending.lastIndexOf(NOTICE_START)
    if (start === -1 || this.pending.length - start > NOTICE_BYTES) return this.forwardPending()
    this.forward(this.pending.slice(0, start))
    this.pending = this.pending.slice(start)
    this.timer ??= setTimeout(() => this.forwardPending(), NOTICE_MS)
  }

  private forwardPending(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    this.forward(this.pending)
    this.pending = ''
  }

  private forward(text: string): void {
    if (text === '') return
    this.wasCut ||= this.tail.length + text.length > TAIL_BYTES
    this.tail = (this.tail + text).slice(-TAIL_BYTES)
    if (!process.stderr.write(text, 'latin1') && !this.isFinishing) this.source.pause()
  }

  /**
   * Keeps stderr working for a daemon that the child has started. This is not done where the
   * supervisor's stderr is a pipe, whose reader would then wait for the daemon.
   */
  private leavePipeToCat(): void {
    if (process.stderr.isTTY || fstatSync(2, { bigint: true }).isFile()) {
      spawn('cat', { stdio: [this.source, 2, 'ignore'], detached: true })
        .on('error', () => {})
        .unref()
    }
    this.source.destroy()
  }
}
