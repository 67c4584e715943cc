import { EventEmitter } from 'node:events'
import { streamForPino } from '../logger/extend'
import { CORE, type InternalLogger } from '../logger/internals'
import type { Output } from '../output/output'
import { tryGet } from '../record/read'

/**
 * What `logger[pino.symbols.streamSym]` is where lastword itself writes: to stdout, or to the targets
 * of `transport`. Programs reach for it to flush or end their log, or to hear from a target.
 */
export class OutputStream extends EventEmitter {
  declare write: (line: string) => void

  constructor(private readonly root: () => InternalLogger) {
    super()
    Object.assign(this, streamForPino(root))
    // Events need the event loop, which the threads do not keep alive. A flush does, once the targets
    // have started and again for the last records.
    this.once('newListener', () => {
      setImmediate(() => this.flush(() => this.emit('ready')))
      process.once('beforeExit', () => this.flush())
    })
  }

  private get output(): Output {
    return this.root()[CORE].output
  }

  flush(callback?: () => void): void {
    void this.output.flush().then(() => callback?.())
  }

  flushSync(): void {
    this.output.flushSync()
  }

  end(): void {
    void this.output.close().then(() => {
      this.emit('finish')
      this.emit('close')
    })
  }

  /** Emits an event that a target has posted, in the form that pino's thread-stream defines. */
  relay(message: unknown): void {
    if (tryGet(message, 'code') !== 'EVENT') return
    this.emit(tryGet(message, 'name') as string, ...[tryGet(message, 'args')].flat())
  }
}
