import { fstatSync } from 'node:fs'
import { withOwnFields } from '../../logger/child'
import {
  BINDINGS,
  CORE,
  type InternalLogger,
  LEVEL_VALUE,
  lowestLevel,
} from '../../logger/internals'
import { noticeLine } from '../../logger/line'
import { logReport } from '../../logger/report'
import { DescriptorSink } from '../../output/descriptor-sink'
import { LEVELS } from '../../output/levels'
import { flushWithoutWaiting } from '../watchdog/flush'
import type { PreparedRecord } from './task'

const TYPE = 'EventLoopBlocked'

/** Creates a real error, so that its frames get their source lines. `calls` is empty if there is no stack. */
export function hangError(thresholdMs: number, calls: string): Error {
  const error = new Error(`The event loop has been blocked for more than ${thresholdMs} ms`)
  return Object.assign(error, { name: TYPE, stack: `${TYPE}: ${error.message}${calls}` })
}

/** Logs the hang and flushes every buffer, because no timer runs while the thread is blocked. */
export function logHang(logger: InternalLogger, error: Error): void {
  logReport(logger, { level: 'error', origin: 'hang', error })
  flushWithoutWaiting(logger)
}

export function logEnd(logger: InternalLogger, durationMs: number, error?: Error): void {
  const message = `The event loop was blocked for ${durationMs} ms`
  const fields = { durationMs }
  logReport(logger, { level: 'warn', origin: 'hang', message, fields, ...(error && { error }) })
}

/** The transports that another thread can write a hang to. */
export function descriptorSinks(logger: InternalLogger): DescriptorSink[] {
  return logger[CORE].output.sinks.filter(
    (sink): sink is DescriptorSink =>
      sink instanceof DescriptorSink &&
      !sink.closed &&
      LEVELS.error >= (sink.threshold ?? logger[LEVEL_VALUE]),
  )
}

/** Formats the record of a hang for each of those transports, for the watchdog to write. */
export function prepareRecord(
  logger: InternalLogger,
  error: Error,
  own: object = { origin: 'hang' },
): PreparedRecord {
  if (lowestLevel(logger) > LEVELS.error) return { line: '', copies: [] }
  const bindings = withOwnFields(logger, own)[BINDINGS]()
  const fields = { [logger[CORE].errorKey]: error }
  const line = noticeLine(logger, LEVELS.error, error.message, fields, bindings)
  const copies = descriptorSinks(logger).flatMap((sink) => {
    try {
      const { descriptor } = sink
      const inode = fstatSync(descriptor, { bigint: true }).ino
      return [{ descriptor, inode, text: sink.render?.(line, sink.settings) ?? line }]
    } catch {
      // A broken transport reports its own failure at its next record.
      return []
    }
  })
  return { line, copies }
}
