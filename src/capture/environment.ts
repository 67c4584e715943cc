import { isMainThread } from 'node:worker_threads'
import { envVariable, warnOnce } from '../logger/environment'
import { loggerOrDefault } from '../logger/report'
import type { AnyLogger } from '../logger/types'
import { isLauncher } from '../runtime/node'

const OFF = /^(?:off|false|no|0)$/i
const WORDS = ['origins', 'deep', 'memory', 'hangs', 'locals', 'console', 'signals']

export const isCaptureOff = (): boolean => OFF.test(envVariable('LOG_CAPTURE') ?? '')

/** The words of LOG_CAPTURE. A launcher such as npm inherits the variable too, and ignores it. */
export function listedCaptures(): string[] {
  if (isLauncher()) return []
  const words = (envVariable('LOG_CAPTURE') ?? '').split(',')
  return words.map((word) => word.trim().toLowerCase()).filter(Boolean)
}

export function warnOfUnknownWords(logger: AnyLogger | undefined): void {
  const unknown = listedCaptures().filter((word) => !WORDS.includes(word))
  if (unknown.length === 0) return
  const given = unknown.map((word) => JSON.stringify(word)).join(', ')
  warnOfLogCapture(logger, `takes off, or a list of ${WORDS.join(', ')}. Ignoring ${given}.`)
}

/** Warns in the main thread only, since each worker reads the variable again. */
export function warnOfLogCapture(logger: AnyLogger | undefined, problem: string): void {
  if (isMainThread) warnOnce(loggerOrDefault(logger), `LOG_CAPTURE ${problem}`)
}
