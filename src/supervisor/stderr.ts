import { spawn } from 'node:child_process'
import { existsSync, fstatSync } from 'node:fs'
import path from 'node:path'
import type { Readable } from 'node:stream'
import { now, settlesBy } from '../output/clock'

/** Enough for Node's last words, which put the reason above a native and a JavaScript stack. */
const KEPT_BYTES = 32 * 1024
/** How long to read on after the child's death, when something that it started holds the pipe. */
const LINGER_MS = 200

const NOTICE_START = '\nWriting Node.js report to file: '
const NOTICE = /\n?Writing Node\.js report to file: (.*)\r?\nNode\.js report completed\r?\n/
/** A notice that has not ended by then is passed on as any other text. */
const NOTICE_MS = 2000
const NOTICE_BYTES = 4096

/**
 * Passes the child's stderr on and keeps its end. The one thing left out is Node's notice of the
 * report that we asked for, since that file will be gone. Bytes are held as latin1, which keeps each.
 */
export class StderrTap {
  /** The file name of the last diagnostic report that Node has announced. */
  reportName: string | undefined
  private kept = ''
  private wasCut = false
  private held = ''
  private timer: NodeJS.Timeout | undefined
  private draining = false
  private readonly closed: Promise<void>

  constructor(
    private readonly source: Readable,
    private readonly mailbox: string | undefined,
  ) {
    this.closed = new Promise((resolve) => source.on('close', resolve))
    source.on('data', (chunk: Buffer) => this.take(chunk.toString('latin1')))
    // Without a reader the program goes on, and its last lines are still wanted.
    process.stderr.on('error', () => source.resume()).on('drain', () => source.resume())
  }

  /** Takes in the rest, however slow our own reader is, and gives the last whole lines. */
  async finish(): Promise<string> {
    this.draining = true
    this.source.resume()
    if (!(await settlesBy(now() + LINGER_MS, this.closed))) this.handOver()
    this.release()
    // Half a line could be a secret without the name that it is masked by.
    const whole = this.wasCut ? this.kept.replace(/^[^\n]*\n?/, '') : this.kept
    return Buffer.from(whole, 'latin1').toString()
  }

  private take(text: string): void {
    this.held += text
    const notice = NOTICE.exec(this.held)
    if (notice) {
      this.reportName = Buffer.from(notice[1]!, 'latin1').toString()
      const isOurs = this.mailbox && existsSync(path.join(this.mailbox, this.reportName))
      if (isOurs) this.held = this.held.replace(NOTICE, '')
    }
    const start = notice ? -1 : this.held.lastIndexOf(NOTICE_START)
    if (start === -1 || this.held.length - start > NOTICE_BYTES) return this.release()
    this.pass(this.held.slice(0, start))
    this.held = this.held.slice(start)
    this.timer ??= setTimeout(() => this.release(), NOTICE_MS)
  }

  private release(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    this.pass(this.held)
    this.held = ''
  }

  private pass(text: string): void {
    if (text === '') return
    this.wasCut ||= this.kept.length + text.length > KEPT_BYTES
    this.kept = (this.kept + text).slice(-KEPT_BYTES)
    if (!process.stderr.write(text, 'latin1') && !this.draining) this.source.pause()
  }

  /** Keeps a daemon's stderr working. Not into a pipe, whose reader would wait for the daemon. */
  private handOver(): void {
    if (process.stderr.isTTY || fstatSync(2, { bigint: true }).isFile()) {
      spawn('cat', { stdio: [this.source, 2, 'ignore'], detached: true })
        .on('error', () => {})
        .unref()
    }
    this.source.destroy()
  }
}
