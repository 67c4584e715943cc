import type { MessagePort } from 'node:worker_threads'
import type { Sample } from './probe'

/** The record of a hang, made ahead for when the main thread cannot write one. */
export interface Letter {
  /** The JSON, which goes to stderr if no copy can be delivered. Empty if the level is off. */
  line: string
  /** `inode` tells whether the descriptor still stands for the same file. */
  copies: { descriptor: number; inode: bigint; text: string }[]
}

export interface Orders {
  /** The main thread adds to this with each beat. Whoever logs a hang sets its low bits. */
  pulse: Int32Array
  stateMask: number
  states: { writtenByWatchdog: number; drafting: number }
  /** Brings each new Letter, and the Sample of a thread that must not log. */
  port: MessagePort
  pollMs: number
  /** How long the pulse may stand still. */
  limitMs: number
  /** What has the main thread log its own stack. `$PULSE` stands for the beat in question. */
  probe: string
  /** How often and how fast to ask before writing the letter instead. */
  attempts: number
  retryMs: number
  /** How many of those pauses a full pipe gets to take the letter. */
  writeAttempts: number
}

/**
 * The whole program of the watchdog thread. It is started from its text, so that it works in a
 * bundle: it uses nothing from outside itself, and names no inner function, which a bundler may wrap.
 */
export function watchdog(): void {
  const fs = process.getBuiltinModule('node:fs')
  const { fileURLToPath } = process.getBuiltinModule('node:url')
  const { Session } = process.getBuiltinModule('node:inspector')
  const threads = process.getBuiltinModule('node:worker_threads')
  const orders = threads.workerData as Orders
  const { pulse, states, pollMs, retryMs } = orders
  const neverWoken = new Int32Array(new SharedArrayBuffer(4))
  let letter: Letter = { line: '', copies: [] }
  let sample: Sample | undefined
  let seen = -1
  let stillMs = 0
  let asked = 0

  for (;;) {
    Atomics.wait(neverWoken, 0, 0, asked > 0 ? retryMs : pollMs)
    for (let next; (next = threads.receiveMessageOnPort(orders.port));) {
      const message = next.message as Letter | Sample
      if ('copies' in message) letter = message
      else sample = message
    }
    const value = Atomics.load(pulse, 0)
    // A letter with the stack in it is on its way.
    if (value === (seen | states.drafting)) continue
    if (value !== seen || (value & orders.stateMask) !== 0) {
      seen = value
      stillMs = asked = 0
      sample = undefined
      continue
    }
    // Counting polls and not the clock leaves out the time that the whole process was suspended.
    if ((stillMs += pollMs) < orders.limitMs) continue

    if (asked++ < orders.attempts) {
      // Node waits at exit for a session that stays connected, and says so on stderr.
      const session = new Session()
      session.connectToMainThread()
      const expression = orders.probe.replace('$PULSE', String(seen))
      session.post('Runtime.evaluate', { expression, silent: true, returnByValue: true })
      session.disconnect()
      continue
    }
    if (Atomics.compareExchange(pulse, 0, seen, seen | states.writtenByWatchdog) !== seen) continue

    const frames = (sample?.rawFrames ?? []).map(({ file, ...frame }) => ({
      file: file?.startsWith('file:///') ? fileURLToPath(file) : file,
      ...frame,
      inApp: file === undefined ? undefined : !/^node:|node_modules/.test(file),
    }))
    const copies = letter.copies.filter(({ descriptor, inode }) => {
      try {
        return fs.fstatSync(descriptor, { bigint: true }).ino === inode
      } catch {
        return false
      }
    })
    for (const copy of copies.length > 0 ? copies : [{ descriptor: 2, text: letter.line }]) {
      let text = copy.text
        .replace(/(?<="time":)\d{13}\b/, String(Date.now()))
        .replace(/(?<="time":")[\d-]{10}T[\d:.]{12}Z/, new Date().toISOString())
      if (copy.text === letter.line) {
        text = text.replace('"frames":[]', () => `"frames":${JSON.stringify(frames)}`)
      } else if (sample) {
        text += `${sample.calls.slice(1).replace(/(?!\n)\p{Control}/gu, '?')}\n`
      }
      let rest = Buffer.from(text)
      for (let pauses = 0; rest.length > 0 && pauses < orders.writeAttempts;) {
        try {
          rest = rest.subarray(fs.writeSync(copy.descriptor, rest))
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') break
          Atomics.wait(neverWoken, 0, 0, retryMs)
          pauses++
        }
      }
    }
  }
}
