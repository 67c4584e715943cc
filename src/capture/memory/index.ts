import { isMainThread } from 'node:worker_threads'
import { wholeNumber } from '../../options/check'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { checkInspector } from '../inspector'

export interface MemoryOptions extends CaptureOptions {
  /** A limit on the resident memory of the process, besides the heap's and the container's. */
  limitBytes?: number
}

/**
 * Logs which functions fill the memory, before the limit of the heap or the container is reached.
 *
 * @example
 * captureMemory()
 * captureMemory({ limitBytes: 512 * 1024 * 1024 })
 */
export const captureMemory: CaptureFn<MemoryOptions> = defineCapture<MemoryOptions>({
  name: 'captureMemory',
  rules: { limitBytes: wholeNumber(1) },
  check() {
    if (isMainThread) checkInspector('captureMemory')
  },
  install([{ limitBytes, logger }]) {
    // The watchdog can interrupt only the main thread. A worker's full heap ends just that worker.
    if (!isMainThread) return () => {}
    const { MemoryWatch } = require('./watch') as typeof import('./watch')
    const watch = new MemoryWatch(limitBytes, logger)
    return () => watch.stop()
  },
})
