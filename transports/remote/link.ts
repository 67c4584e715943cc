import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { now } from '../../src/output/clock'
import {
  type Order,
  type Outcome,
  type Parcel,
  type Pause,
  sizeOf,
  type ThreadData,
} from './protocol'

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
  private readonly bell = new Int32Array(new SharedArrayBuffer(4))
  private readonly waiters = new Set<() => void>()
  private orders = 0
  private pause: Pause | undefined

  constructor(
    file: string,
    data: Omit<ThreadData, 'port' | 'bell'>,
    private readonly onOutcome: (outcome: Outcome) => void,
  ) {
    const { port1, port2 } = new MessageChannel()
    // A preload would set up the application's loggers and hooks a second time in the thread.
    const { NODE_OPTIONS, ...env } = process.env
    this.worker = new Worker(file, {
      name: `lastword ${data.target.kind}`,
      workerData: { ...data, port: port2, bell: this.bell } satisfies ThreadData,
      transferList: [port2],
      execArgv: [],
      env,
    })
    this.worker.on('error', (error: Error) => this.died(error.message))
    this.worker.on('exit', (code) => this.died(`exit code ${code}`))
    this.worker.unref()
    this.port = port1.on('message', (message: Outcome | Pause) => this.take(message))
    this.port.unref()
  }

  post(parcel: Parcel): void {
    this.order(parcel)
    this.records += parcel.count
    this.bytes += sizeOf(parcel)
  }

  hurry(): void {
    if (this.records > 0) this.order('hurry')
  }

  /** Takes the thread's messages without the help of the event loop. */
  read(): void {
    for (let next; (next = receiveMessageOnPort(this.port));) {
      this.take(next.message as Outcome | Pause)
    }
  }

  waitSync(deadline: number): void {
    for (;;) {
      const rings = Atomics.load(this.bell, 0)
      this.read()
      if (this.isDoneFor(deadline)) return
      Atomics.wait(this.bell, 0, rings, deadline - now())
    }
  }

  wait(deadline: number): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (!this.isDoneFor(deadline)) return
        this.waiters.delete(check)
        resolve()
      }
      this.waiters.add(check)
      check()
    })
  }

  async close(): Promise<void> {
    this.ended = true
    this.port.close()
    await this.worker.terminate()
  }

  /** A retry that is due after the deadline is not worth waiting for. */
  private isDoneFor(deadline: number): boolean {
    const nextAttempt = this.pause?.orders === this.orders ? this.pause.until : 0
    return this.records === 0 || Math.max(now(), nextAttempt) >= deadline
  }

  private order(order: Order): void {
    this.port.postMessage(order)
    this.orders++
  }

  private take(message: Outcome | Pause): void {
    this.pause = 'until' in message ? message : undefined
    if ('records' in message) {
      this.records -= message.records
      this.bytes -= message.bytes
      this.onOutcome(message)
    }
    for (const check of this.waiters) check()
  }

  private died(reason: string): void {
    if (this.ended) return
    this.read()
    this.ended = true
    const { records, bytes } = this
    this.take({
      records,
      bytes,
      lost: records,
      failure: { message: `its thread ended: ${reason}` },
    })
  }
}
