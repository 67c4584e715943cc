import { checkOptions } from '../src/options/check'
import { levelRule } from '../src/output/levels'
import { FlushOrder } from '../src/output/exit-flush'
import { Sink } from '../src/output/sink'
import type { Transport, TransportOptions } from '../src/output/transport'
import type { LogRecord } from '../src/record/types'

export interface MemoryTransport extends Transport {
  /** Every record so far, as it would read back from a file. */
  readonly records: LogRecord[]
}

class MemorySink extends Sink implements MemoryTransport {
  override readonly flushOrder = FlushOrder.file
  readonly records: LogRecord[] = []

  protected send(line: string): void {
    this.records.push(JSON.parse(line) as LogRecord)
  }
}

/**
 * Keeps records in an array, for tests.
 *
 * @example
 * const kept = memory()
 * createLogger({ transports: [kept] }).warn('low stock')
 * console.log(kept.records[0]?.msg) // low stock
 */
export function memory(options: TransportOptions = {}): MemoryTransport {
  checkOptions('memory', options, { level: levelRule })
  return new MemorySink('memory', options.level)
}
