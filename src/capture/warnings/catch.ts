import { checkValue, func } from '../../options/check'
import { nextTick } from '../../output/clock'
import { patch } from '../../runtime/patch'
import type { Warning } from './filters'
import { intercept } from './intercept'

/** Node emits a warning on the tick after the call that caused it. */
const warningsDelivered = (): Promise<void> => new Promise((resolve) => nextTick(resolve))

/** Node emits through `process.nextTick`, so a fake one would keep the warning to itself. */
function emitOnRealTicks(): () => void {
  if (!('clock' in Reflect.get(process, 'nextTick'))) return () => {}
  return patch(process, 'emitWarning', (emitWarning) => (...args) => {
    const undo = patch(process, 'nextTick', () => nextTick as () => void)
    try {
      return emitWarning.apply(process, args)
    } finally {
      undo()
    }
  })
}

/** Runs `fn` and collects the process's warnings meanwhile, which are then neither printed nor logged. */
export async function catchWarnings<Result>(
  fn: () => Result,
): Promise<{ result: Awaited<Result>; warnings: Warning[] }> {
  checkValue('catchWarnings', 'fn', fn, func)
  await warningsDelivered()
  const warnings: Warning[] = []
  const stop = intercept((warning) => warnings.push(warning), 'first')
  const undo = emitOnRealTicks()
  try {
    return { result: await fn(), warnings }
  } finally {
    undo()
    await warningsDelivered()
    stop()
  }
}
