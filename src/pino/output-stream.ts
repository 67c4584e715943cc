import { EventEmitter } from 'node:events'
import type realPino from 'pino'
import { streamForPino } from '../logger/extend'
import { CORE, type InternalLogger } from '../logger/internals'

/**
 * What `logger[pino.symbols.streamSym]` is where lastword itself writes, to stdout or to the targets
 * of `transport`. Programs reach for it to flush or end their log, so it can do that.
 */
export function outputStream(root: () => InternalLogger): realPino.DestinationStream {
  const events = new EventEmitter()
  process.nextTick(() => events.emit('ready'))
  const output = (): InternalLogger[typeof CORE]['output'] => root()[CORE].output
  return Object.assign(events, streamForPino(root), {
    flush: (callback?: () => void): void => void output().flush().then(callback),
    flushSync: (): void => output().flushSync(),
    end(): void {
      void output()
        .close()
        .then(() => ['finish', 'close'].forEach((name) => events.emit(name)))
    },
  })
}
