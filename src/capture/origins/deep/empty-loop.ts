import net from 'node:net'
import { isMainThread } from 'node:worker_threads'
import { UNSETTLED_AWAIT } from '../../../lifecycle/cause'
import { ending } from '../../../lifecycle/ending'
import { loggerOrDefault, logReport } from '../../../logger/report'
import type { AnyLogger } from '../../../logger/types'
import { setImmediate } from '../../../output/clock'
import { watchEvents } from '../../../runtime/events'
import { captureStackText } from '../../../traceback/extract'
import { recentPromises } from './promises'
import { findStuckAwaits } from './stuck-awaits'
import type { Wait } from './waits'

const TYPE = 'UnsettledAwait'
const MAX_LINES = 20

/** Warns if the event loop runs empty while the application still awaits something. Returns the undo. */
export function watchEmptyLoop(logger: AnyLogger | undefined): () => void {
  if (!isMainThread) return () => {}
  let isEmpty = false
  let servers = 0

  function onBeforeExit(): void {
    isEmpty = true
    // An unref'd immediate runs only if a listener has given the loop new work.
    setImmediate(() => (isEmpty = false)).unref()
  }

  function onExit(code: number): void {
    if (!isEmpty || ending.stopSignals.hasAny || ending.signal) return
    // A 'beforeExit' listener may have called process.exit().
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only looked for in the stack
    if (captureStackText(process.exit, 1)) return
    recentPromises.releaseAll()
    const stuck = findStuckAwaits({
      isModuleUnfinished: code === UNSETTLED_AWAIT,
      hasServer: servers > 0,
    })
    if (stuck.length > 0) warn(stuck, logger)
  }

  process.on('beforeExit', onBeforeExit).prependListener('exit', onExit)
  const undo = [
    () => process.off('beforeExit', onBeforeExit).off('exit', onExit),
    ending.stopSignals.watch(),
    watchEvents(net.Server.prototype, (event) => {
      if (event === 'listening') servers++
      if (event === 'close') servers--
    }),
  ]
  ending.stopSignals.includeEarlierListeners()
  return () => undo.forEach((step) => step())
}

function warn(stuck: Wait[], logger: AnyLogger | undefined): void {
  const byLine = new Map(stuck.map(({ at }) => [at.appLine(), at]))
  const stacks = [...byLine.values()]
  const lines = stacks.length === 1 ? '1 line' : `${stacks.length} lines`
  const message = `The event loop ran empty while the application was still waiting at ${lines}`
  // Source lines are read only for the frames of real errors.
  const [error, ...others] = stacks
    .slice(-MAX_LINES)
    .reverse()
    .map((stack) => {
      const text = 'This await never finished'
      const fields = { name: TYPE, stack: `${TYPE}: ${text}${stack.text()}` }
      return Object.assign(new Error(text), fields)
    })
  if (error && others.length > 0) Object.assign(error, { errors: others })
  logReport(loggerOrDefault(logger), { level: 'warn', origin: 'exit', message, error })
}
