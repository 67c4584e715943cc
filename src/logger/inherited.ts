// A worker thread with no logger of its own still logs its crash, and must mask what its parent would.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads'
import { CORE, type InternalLogger, POLICY } from './internals'
import type { LoggerOptions } from './options'

const KEY = 'lastword:defaults'

/** Leaves the logger's name and masking to the workers that this thread starts from here on. */
export function handDown(logger: InternalLogger): void {
  const { censor, ...redact } = logger[POLICY].masker.options
  setEnvironmentData(KEY, {
    name: logger[CORE].output.settings.name,
    // A function cannot be copied to another thread.
    redact: { ...redact, censor: typeof censor === 'string' ? censor : undefined },
  })
}

export const inheritedOptions = (): LoggerOptions<string> =>
  (getEnvironmentData(KEY) ?? {}) as LoggerOptions<string>
