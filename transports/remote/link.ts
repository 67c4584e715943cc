import { createRequire } from 'node:module'
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { clearTimeout, setTimeout } from '../../src/output/clock'
import { LEVELS } from '../../src/output/levels'
import { threadEnvironment } from '../../src/output/thread'
import {
  isFatal,
  type Order,
  type Outcome,
  type Parcel,
  type Pause,
  sizeOf,
  type ThreadData,
} from './protocol'

/** Waking the thread costs more than a record does, so records below `error` cross together. */
const OUTBOX_RECORDS = 128
const OUTBOX_MS = 20

/**
 * One delivery thread, as its transport sees it. It keeps no process alive: what is on its way when
 * the event loop runs out is waited for in the `exit` event, under the deadline.
 */
export class Link {
  /** What the thread has been given and has not yet answered for. */
  records = 0
  bytes = 0
  ended = false

  private readonly worker: Worker
  private readonly port: MessagePort
  private outbox: Parcel[] = []
  private timer: NodeJS.Timeout | undefined
  private orders = 0
  private fatals = 0
  /** All the records below `fatal` that have been answered for. */
  private answered = 0
  private pause: Pause | undefined

  constructor(
    file: string,
    data: Omit<ThreadData, 'port'>,
    private readonly onOutcome: (outcome: Outcome) => void,
  ) {
    const { port1, port2 } = new MessageChannel()
    this.worker = new Worker(file, {
      name: `lastword ${data.target.kind}`,
      workerData: { ...data, port: port2 } satisfies ThreadData,
      transferList: [port2],
      execArgv: resolverFlags(file),
      env: threadEnvironment(),
    })
    this.worker.on('error', (error: Error) => this.died(error.message))
    this.worker.on('exit', (code) => this.died(`exit code ${code}`))
    this.worker.unref()
    this.port = port1.on('message', (message: Outcome | Pause) => this.take(message))
    this.port.unref()
  }

  post(parcel: Parcel): void {
    this.records += parcel.count
    if (isFatal(parcel)) this.fatals += parcel.count
    this.bytes += sizeOf(parcel)
    const isFull = this.outbox.push(parcel) >= OUTBOX_RECORDS
    // The times are compared too, because a busy event loop runs no timer.
    const isOld = parcel.time - (this.outbox[0] ?? parcel).time >= OUTBOX_MS
    if (isFull || isOld || parcel.level >= LEVELS.error) this.emptyOutbox()
    else this.timer ??= setTimeout(() => this.emptyOutbox(), OUTBOX_MS).unref()
  }

  /**
   * Tells the thread to send now, and returns a check for whether it has. The check covers only the
   * records so far, since a busy program always has later ones on their way.
   */
  flush(deadline: number): () => boolean {
    this.emptyOutbox()
    if (this.records > 0) this.order('hurry')
    const soFar = this.answered + this.records - this.fatals
    return () => {
      this.read()
      if (this.answered >= soFar && this.fatals === 0) return true
      // A retry that is due after the deadline is not worth waiting for.
      return this.pause?.orders === this.orders && this.pause.until >= deadline
    }
  }

  favour(serial: number): void {
    if (this.fatals > 0) this.order({ last: serial })
  }

  /** Takes the thread's messages without the help of the event loop. */
  read(): void {
    for (let next; (next = receiveMessageOnPort(this.port));) {
      this.take(next.message as Outcome | Pause)
    }
  }

  async close(): Promise<void> {
    this.ended = true
    this.port.close()
    await this.worker.terminate()
  }

  private emptyOutbox(): void {
    clearTimeout(this.timer)
    if (this.outbox.length > 0) this.order(this.outbox)
    this.outbox = []
    this.timer = undefined
  }

  private order(order: Order): void {
    this.port.postMessage(order)
    this.orders++
  }

  private take(message: Outcome | Pause): void {
    this.pause = 'until' in message ? message : undefined
    if ('records' in message) {
      this.records -= message.records
      this.fatals -= message.fatals
      this.bytes -= message.bytes
      this.answered += message.records - message.fatals
      this.onOutcome(message)
    }
  }

  private died(reason: string): void {
    if (this.ended) return
    this.read()
    this.ended = true
    const { records, fatals, bytes } = this
    this.take({
      records,
      fatals,
      bytes,
      lost: records,
      failure: { message: `its thread ended: ${reason}` },
    })
  }
}

/** Yarn's Plug'n'Play is the one preload without which the thread could not find its own files. */
function resolverFlags(file: string): string[] {
  return process.versions.pnp ? ['--require', createRequire(file).resolve('pnpapi')] : []
}
