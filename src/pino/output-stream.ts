import { EventEmitter } from 'node:events'
import { streamForPino } from '../logger/extend'
import { CORE, type InternalLogger } from '../logger/internals'
import type { Output } from '../output/output'
import { tryGet } from '../record/read'

/**
 * The `logger[pino.symbols.streamSym]` of a logger that writes to stdout or to the targets of
 * `transport`. Programs use it to flush or end their log, or to listen for a target's events.
 */
export class OutputStream extends EventEmitter {
  declare write: (line: string) => void

  constructor(private readonly root: () => InternalLogger) {
    super()
    Object.assign(this, streamForPino(root))
    // The threads do not keep the event loop alive, so a listener could miss their events. A flush
    // does: one waits for the targets to start, and another for the last records.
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
