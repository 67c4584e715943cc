import { createRequire } from 'node:module'
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { clearTimeout, setTimeout } from '../../src/output/clock'
import { LEVELS } from '../../src/output/levels'
import { threadEnvironment } from '../../src/output/thread'
import type { Command, Outcome, Delivery, Pause, ThreadData } from './protocol'

/** Waking the thread costs more than a record does, so records below `error` are sent together. */
const BATCH_RECORDS = 128
const BATCH_MS = 20

/**
 * Starts a delivery thread and talks to it. The thread keeps no process alive: what is on its way
 * when the event loop runs out is waited for in the `exit` event, under the deadline.
 */
export class DeliveryThread {
  /** The records that the thread has been given and has not yet reported on. */
  records = 0
  bytes = 0
  ended = false

  private readonly worker: Worker
  private readonly port: MessagePort
  private unposted: Delivery[] = []
  private timer: NodeJS.Timeout | undefined
  private commands = 0
  /** How many of `records` are fatal. */
  private fatals = 0
  /** The total of records below `fatal` that the thread has reported on. */
  private settled = 0
  private pause: Pause | undefined

  constructor(
    /** The file from which the thread resolves its imports. A webhook's has none. */
    file: string | undefined,
    data: Omit<ThreadData, 'port'>,
    private readonly onOutcome: (outcome: Outcome) => void,
  ) {
    const { port1, port2 } = new MessageChannel()
    this.worker = new Worker(programText(file), {
      eval: true,
      name: `lastword ${data.target.kind}`,
      workerData: { ...data, port: port2 } satisfies ThreadData,
      transferList: [port2],
      execArgv: resolverFlags(file),
      env: threadEnvironment(),
    })
    this.worker.on('error', (error: Error) => this.onThreadExit(error.message))
    this.worker.on('exit', (code) => this.onThreadExit(`exit code ${code}`))
    this.worker.unref()
    this.port = port1.on('message', (message: Outcome | Pause) => this.onMessage(message))
    this.port.unref()
  }

  post(delivery: Delivery): void {
    this.records += delivery.count
    if (delivery.isFatal) this.fatals += delivery.count
    this.bytes += delivery.bytes
    const isFull = this.unposted.push(delivery) >= BATCH_RECORDS
    // The times are compared too, because a busy event loop runs no timer.
    const isOld = delivery.time - (this.unposted[0] ?? delivery).time >= BATCH_MS
    if (isFull || isOld || delivery.level >= LEVELS.error) this.postBatch()
    else this.timer ??= setTimeout(() => this.postBatch(), BATCH_MS).unref()
  }

  /**
   * Tells the thread to send now, and returns a check for whether it has. The check covers only the
   * records so far, since a busy program always has later ones on their way.
   */
  flush(deadline: number): () => boolean {
    this.postBatch()
    if (this.records > 0) this.postCommand('flush')
    const soFar = this.settled + this.records - this.fatals
    return () => {
      this.read()
      if (this.settled >= soFar && this.fatals === 0) return true
      // A retry that is due after the deadline is not worth waiting for.
      return this.pause?.commands === this.commands && this.pause.until >= deadline
    }
  }

  prioritize(serial: number): void {
    if (this.fatals > 0) this.postCommand({ last: serial })
  }

  /** Takes the thread's messages without the help of the event loop. */
  read(): void {
    for (let next; (next = receiveMessageOnPort(this.port));) {
      this.onMessage(next.message as Outcome | Pause)
    }
  }

  async close(): Promise<void> {
    this.ended = true
    this.port.close()
    await this.worker.terminate()
  }

  private postBatch(): void {
    clearTimeout(this.timer)
    if (this.unposted.length > 0) this.postCommand(this.unposted)
    this.unposted = []
    this.timer = undefined
  }

  private postCommand(command: Command): void {
    this.port.postMessage(command)
    this.commands++
  }

  private onMessage(message: Outcome | Pause): void {
    this.pause = 'until' in message ? message : undefined
    if ('records' in message) {
      this.records -= message.records
      this.fatals -= message.fatals
      this.bytes -= message.bytes
      this.settled += message.records - message.fatals
      this.onOutcome(message)
    }
  }

  private onThreadExit(reason: string): void {
    if (this.ended) return
    this.read()
    this.ended = true
    const { records, fatals, bytes } = this
    this.onMessage({
      records,
      fatals,
      bytes,
      lost: records,
      failure: { message: `its thread ended: ${reason}` },
    })
  }
}

function programText(file: string | undefined): string {
  const program = require('./thread/main') as string
  if (file === undefined) return program
  const ownRequire = `require('node:module').createRequire(${JSON.stringify(file)})`
  return `((require) => {${program}})(${ownRequire})`
}

/** Yarn's Plug'n'Play is the one preload without which the thread could not find its own files. */
function resolverFlags(file: string | undefined): string[] {
  return file && process.versions.pnp ? ['--require', createRequire(file).resolve('pnpapi')] : []
}
