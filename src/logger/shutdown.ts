import { exitCodeRule } from '../lifecycle/cause'
import { ending } from '../lifecycle/ending'
import { checkValue, either, rule, string } from '../options/check'
import { isError } from '../traceback/is-error'
import { defaultLogger } from './default'
import { causeFrom, fatalRecord } from './fatal'

const REASON = either(exitCodeRule, string, rule('an error', isError))

/**
 * Awaits the shutdown hooks and the transports, then exits. A number is the exit code. A message
 * or an error is logged at level 60, and the code is 1.
 *
 * @example
 * declare const server: import('node:http').Server
 * server.close(() => shutdown())
 */
export function shutdown(codeOrMessage?: number | string | Error): Promise<never> {
  if (codeOrMessage !== undefined) checkValue('shutdown', 'codeOrMessage', codeOrMessage, REASON)
  const logger = defaultLogger()
  const hasReason = typeof codeOrMessage === 'string' || isError(codeOrMessage)
  const code = hasReason ? 1 : codeOrMessage
  const cause = causeFrom(
    logger,
    hasReason ? fatalRecord(logger, shutdown, [codeOrMessage]) : undefined,
  )
  ending.failWith(code ?? 0)
  if (!hasReason) ending.explainExit(code ?? Number(process.exitCode ?? 0), shutdown)
  return ending.drainAndExit(cause, code)
}
