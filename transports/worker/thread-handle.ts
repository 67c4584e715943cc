import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads'
import { now, sleepSync } from '../../src/output/clock'
import { STALL_MS } from '../../src/output/descriptor'
import { endingDeadline } from '../../src/output/exit-flush'
import { pinoConfigMessage } from '../../src/output/node-stream'
import type { LoggerSettings } from '../../src/output/sink'
import { threadEnvironment } from '../../src/output/thread'
import { Cell, type Request, type Stage, type ThreadData } from './protocol'

const POLL_MS = 1

/** What it takes to start the thread, and to start it again. */
export interface ThreadOptions {
  /** The file that the thread starts with. */
  program: string
  stages: Stage[]
  /** By default the thread gets no flags and no NODE_OPTIONS. */
  worker: WorkerOptions
  /** Takes what the transport posts to its `parentPort`. */
  onMessage?: (message: unknown) => void
}

/**
 * Starts one thread for a transport, and talks to it. pino's thread-stream is not used, because
 * its waits take up to ten seconds whatever the deadline, and its queue has no bound.
 */
export class ThreadHandle {
  sent = 0
  /** Whether its stream has been told to end, and so takes no more. */
  ending = false
  private sentLength = 0
  private flushed = 0
  private requests = 0
  private progress = { records: 0, at: now() }
  private exit: { error: unknown } | undefined
  private readonly cells = new Int32Array(new SharedArrayBuffer(4 * Object.keys(Cell).length))
  private readonly channel = new MessageChannel()
  private readonly worker: Worker

  constructor(
    threadOptions: ThreadOptions,
    settings: LoggerSettings,
    pauseMs: number,
    onExit: () => void,
  ) {
    const { program, stages, worker } = threadOptions
    const { timeoutMs } = settings
    const port = this.channel.port2
    const workerData: ThreadData = {
      lastwordJob: { stages, pauseMs, timeoutMs, port, cells: this.cells },
      workerData: { ...stages[0]?.options, pinoWillSendConfig: true },
    }
    this.worker = new Worker(program, {
      execArgv: [],
      env: threadEnvironment(),
      ...worker,
      workerData,
      transferList: [port, ...(worker.transferList ?? [])],
    })
    this.worker.on('error', (error) => (this.exit = { error }))
    this.worker.on('exit', (code) => {
      this.exit ??= { error: new Error(`its thread exited with code ${code}`) }
      onExit()
    })
    if (threadOptions.onMessage) this.worker.on('message', threadOptions.onMessage)
    this.worker.unref()
    // One for each stage, since a stage that loads late would miss the message that another took.
    for (const _stage of stages) this.worker.postMessage(pinoConfigMessage(settings))
  }

  get exited(): boolean {
    if (this.ending && this.answered) return false
    return this.exit !== undefined || Atomics.load(this.cells, Cell.exited) === 1
  }

  /** Records that the transport has not taken yet. */
  get waiting(): number {
    return (this.sent - Atomics.load(this.cells, Cell.records)) | 0
  }

  /** Whether the last request has been carried out. */
  get answered(): boolean {
    return Atomics.load(this.cells, Cell.answered) === this.requests
  }

  exitReason(): unknown {
    const reported: unknown = receiveMessageOnPort(this.channel.port1)?.message
    return reported ?? this.exit?.error ?? new Error('its thread exited')
  }

  post(line: string): void {
    this.channel.port1.postMessage(line)
    this.sent++
    this.sentLength += line.length
  }

  /** Waits until at most `length` characters are queued, unless the transport has stalled. */
  makeRoom(length: number): boolean {
    while (((this.sentLength - Atomics.load(this.cells, Cell.length)) | 0) > length) {
      const records = Atomics.load(this.cells, Cell.records)
      if (records !== this.progress.records) this.progress = { records, at: now() }
      const giveUpAt = Math.min(this.progress.at + STALL_MS, endingDeadline())
      if (this.exited || now() >= giveUpAt) return false
      sleepSync(POLL_MS)
    }
    return true
  }

  /** Blocks until the transport has taken every record. Returns false if the deadline came first. */
  waitUntilTaken(deadline: number): boolean {
    for (;;) {
      const records = Atomics.load(this.cells, Cell.records)
      if (this.waiting === 0 || this.exited) return true
      if (now() >= deadline) return false
      Atomics.wait(this.cells, Cell.records, records, POLL_MS)
    }
  }

  request(kind: Request['kind']): void {
    if (this.ending || this.sent === (kind === 'flush' ? this.flushed : 0)) return
    this.flushed = this.sent
    this.ending = kind === 'end'
    this.channel.port1.postMessage({ id: ++this.requests, kind } satisfies Request)
    Atomics.store(this.cells, Cell.skipPause, 1)
    Atomics.notify(this.cells, Cell.skipPause)
  }

  /** Returns a check for whether the requests so far are answered, or the thread has died. */
  whenAnswered(): () => boolean {
    const id = this.requests
    return () => Atomics.load(this.cells, Cell.answered) >= id || this.exited
  }

  stop(): Promise<unknown> {
    this.channel.port1.close()
    return this.worker.terminate()
  }
}
