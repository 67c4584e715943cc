import type { MessagePort } from 'node:worker_threads'
import type { Sample } from '../watchdog/probe'
import type { Interrupt } from '../watchdog/thread'

/** The record of a hang, prepared ahead for when the main thread cannot write one. */
export interface PreparedRecord {
  /** The JSON, which goes to stderr if no copy can be delivered. Empty if the level is off. */
  line: string
  /** `inode` tells whether the descriptor still refers to the same file. */
  copies: { descriptor: number; inode: bigint; text: string }[]
}

export interface HangTaskSettings {
  /** The main thread adds to this at each tick of its timer. The thread that logs a hang sets the low bits. */
  progress: Int32Array
  stateMask: number
  states: { writtenByWatchdog: number; preparing: number }
  /** Receives each new PreparedRecord, and the Sample of a main thread that cannot safely log. */
  port: MessagePort
  /** The uptime in milliseconds before which the task does nothing. */
  startAt?: number
  pollMs: number
  /** How long `progress` may stay unchanged. */
  limitMs: number
  /** Code that makes the main thread log its own stack. `$PROGRESS` is replaced by the stalled value. */
  probe: string
  /** How often, and at what interval, to interrupt before writing the prepared record instead. */
  attempts: number
  retryMs: number
  /** How often to retry a write to a full pipe, at the same interval. */
  writeAttempts: number
}

/** The watchdog's task. It makes a blocked main thread log its stack, or else writes the record itself. */
export function* detectHangs(
  settings: HangTaskSettings,
  interrupt: Interrupt,
): Generator<number, never> {
  const fs = process.getBuiltinModule('node:fs')
  const { fileURLToPath } = process.getBuiltinModule('node:url')
  const threads = process.getBuiltinModule('node:worker_threads')
  const { progress, states, pollMs, retryMs } = settings
  let prepared: PreparedRecord = { line: '', copies: [] }
  let sample: Sample | undefined
  let lastValue = -1
  let stalledMs = 0
  let interrupts = 0

  if (settings.startAt) yield settings.startAt - process.uptime() * 1000
  for (;;) {
    yield interrupts > 0 ? retryMs : pollMs
    for (let next; (next = threads.receiveMessageOnPort(settings.port));) {
      const message = next.message as PreparedRecord | Sample
      if ('copies' in message) prepared = message
      else sample = message
    }
    const value = Atomics.load(progress, 0)
    // The main thread is preparing a record that has the stack.
    if (value === (lastValue | states.preparing)) continue
    if (value !== lastValue || (value & settings.stateMask) !== 0) {
      lastValue = value
      stalledMs = interrupts = 0
      sample = undefined
      continue
    }
    // Counting polls and not the clock leaves out the time that the whole process was suspended.
    if ((stalledMs += pollMs) < settings.limitMs) continue

    if (interrupts++ < settings.attempts) {
      interrupt(settings.probe.replace('$PROGRESS', String(lastValue)))
      continue
    }
    if (
      Atomics.compareExchange(progress, 0, lastValue, lastValue | states.writtenByWatchdog) !==
      lastValue
    )
      continue

    // The main thread has not logged the hang, so the prepared record gets the time and the stack.
    const frames = (sample?.rawFrames ?? []).map(({ file, ...frame }) => ({
      file: file?.startsWith('file:///') ? fileURLToPath(file) : file,
      ...frame,
      inApp: file === undefined ? undefined : !/^node:|node_modules/.test(file),
    }))
    const copies = prepared.copies.filter(({ descriptor, inode }) => {
      try {
        return fs.fstatSync(descriptor, { bigint: true }).ino === inode
      } catch {
        return false
      }
    })
    for (const copy of copies.length > 0 ? copies : [{ descriptor: 2, text: prepared.line }]) {
      let text = copy.text
        .replace(/(?<="time":)\d{13}\b/, String(Date.now()))
        .replace(/(?<="time":")[\d-]{10}T[\d:.]{12}Z/, new Date().toISOString())
      if (copy.text === prepared.line) {
        text = text.replace('"frames":[]', () => `"frames":${JSON.stringify(frames)}`)
      } else if (sample) {
        text += `${sample.calls.slice(1).replace(/(?!\n)\p{Control}/gu, '?')}\n`
      }
      let rest = Buffer.from(text)
      for (let retries = 0; rest.length > 0 && retries < settings.writeAttempts;) {
        try {
          rest = rest.subarray(fs.writeSync(copy.descriptor, rest))
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') break
          yield retryMs
          retries++
        }
      }
    }
  }
}
