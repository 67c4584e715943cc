import { ending } from '../lifecycle/ending'
import { isInExitListener } from '../lifecycle/process-events'
import { CustomSink } from '../output/custom-sink'
import { unregisterFromExitFlush } from '../output/exit-flush'
import type { Sink } from '../output/sink'
import { descriptorSink } from '../output/to-sink'
import type { Transport } from '../output/transport'
import { tryGet } from '../record/read'

const sinks = new WeakMap<Transport, Sink>()

/** The sink for the stream that pino() was given. The same stream always gets the same one. */
export function sinkForStream(stream: Transport): Sink {
  if (stream === process.stdout) return descriptorSink('stdout', 1)
  if (stream === process.stderr) return descriptorSink('stderr', 2)
  let sink = sinks.get(stream)
  if (!sink || sink.closed) sinks.set(stream, (sink = new StreamSink(stream)))
  return sink
}

/** Treats a stream as pino does: it has no level and no limit, and the program may end it itself. */
class StreamSink extends CustomSink {
  constructor(stream: Transport & Partial<Pick<NodeJS.EventEmitter, 'once'>>) {
    super(stream, 'stream')
    this.level = undefined
    // A program may open and end any number of streams, which must not all stay in memory.
    stream.once?.('close', () => {
      if (this.healthy) unregisterFromExitFlush(this)
    })
  }

  protected override get queueBytes(): number {
    return Infinity
  }

  /** pino has already sent the stream its config message. */
  protected override sendConfig(): void {}

  protected override drain(): void {
    // The flushSync() of a multistream would stop at the first member that has been ended.
    for (const stream of this.streams) if (!isEnded(stream)) stream.flushSync?.()
  }

  override async flushUntil(deadline: number): Promise<void> {
    if (this.streams.some(isEnded)) this.flushSyncUntil(deadline)
    else await super.flushUntil(deadline)
  }

  /** pino ends the thread of a pino.transport() in an `exit` listener, and a signal runs none. */
  override finish(deadline: number, durable: boolean): void {
    super.finish(deadline, durable)
    if (!durable || ending.signal === undefined || isInExitListener()) return
    for (const stream of this.streams) {
      if (tryGet(stream, 'worker') && !isEnded(stream)) this.isolate(() => stream.end?.())
    }
  }
}

const isEnded = (stream: object): boolean => tryGet(stream, 'destroyed') === true
