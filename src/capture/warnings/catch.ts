import { checkValue, func } from '../../options/check'
import type { Warning } from './filters'
import { intercept } from './intercept'

/** Node emits a warning on the tick after the call that caused it. */
const warningsDelivered = (): Promise<void> => new Promise((resolve) => process.nextTick(resolve))

/** Runs `fn` and collects the process's warnings meanwhile, which are then neither printed nor logged. */
export async function catchWarnings<Result>(
  fn: () => Result,
): Promise<{ result: Awaited<Result>; warnings: Warning[] }> {
  checkValue('catchWarnings', 'fn', fn, func)
  await warningsDelivered()
  const warnings: Warning[] = []
  const stop = intercept((warning) => warnings.push(warning), 'first')
  try {
    return { result: await fn(), warnings }
  } finally {
    await warningsDelivered()
    stop()
  }
}
