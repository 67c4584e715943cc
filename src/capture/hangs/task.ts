import type { MessagePort } from 'node:worker_threads'
import type { Sample } from '../watchdog/probe'
import type { Interrupt } from '../watchdog/thread'

/** The record of a hang, made ahead for when the main thread cannot write one. */
export interface PreparedRecord {
  /** The JSON, which goes to stderr if no copy can be delivered. Empty if the level is off. */
  line: string
  /** `inode` tells whether the descriptor still stands for the same file. */
  copies: { descriptor: number; inode: bigint; text: string }[]
}

export interface HangTaskSettings {
  /** The main thread adds to this at each tick of its timer. Whoever logs a hang sets its low bits. */
  progress: Int32Array
  stateMask: number
  states: { writtenByWatchdog: number; preparing: number }
  /** Brings each new PreparedRecord, and the Sample of a thread that must not log. */
  port: MessagePort
  pollMs: number
  /** How long `progress` may stand still. */
  limitMs: number
  /** What has the main thread log its own stack. `$PROGRESS` stands for the value that has stood still. */
  probe: string
  /** How often and how fast to ask before writing the prepared record instead. */
  attempts: number
  retryMs: number
  /** How many of those pauses a full pipe gets to take the record. */
  writeAttempts: number
}

/** Runs on the watchdog thread: has a blocked main thread log its stack, or else logs for it. */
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
  let seen = -1
  let stillMs = 0
  let asked = 0

  for (;;) {
    yield asked > 0 ? retryMs : pollMs
    for (let next; (next = threads.receiveMessageOnPort(settings.port));) {
      const message = next.message as PreparedRecord | Sample
      if ('copies' in message) prepared = message
      else sample = message
    }
    const value = Atomics.load(progress, 0)
    // A prepared record with the stack in it is on its way.
    if (value === (seen | states.preparing)) continue
    if (value !== seen || (value & settings.stateMask) !== 0) {
      seen = value
      stillMs = asked = 0
      sample = undefined
      continue
    }
    // Counting polls and not the clock leaves out the time that the whole process was suspended.
    if ((stillMs += pollMs) < settings.limitMs) continue

    if (asked++ < settings.attempts) {
      interrupt(settings.probe.replace('$PROGRESS', String(seen)))
      continue
    }
    if (Atomics.compareExchange(progress, 0, seen, seen | states.writtenByWatchdog) !== seen)
      continue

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
      for (let pauses = 0; rest.length > 0 && pauses < settings.writeAttempts;) {
        try {
          rest = rest.subarray(fs.writeSync(copy.descriptor, rest))
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') break
          yield retryMs
          pauses++
        }
      }
    }
  }
}
