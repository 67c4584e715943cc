import { end, exitCodeRule, failWith, windDown } from '../lifecycle/end'
import { checkValue, either, rule, string } from '../options/check'
import { isError } from '../traceback/is-error'
import { defaultLogger } from './default'
import { endingOf } from './methods'
import type { Logger } from './types'

const REASON = either(exitCodeRule, string, rule('an error', isError))

/**
 * Awaits the shutdown hooks and the transports, then exits. A number is the exit code. A message
 * or an error is logged at level 60, and the code is 1.
 */
export function shutdown(codeOrMessage?: number | string | Error): Promise<never> {
  if (codeOrMessage !== undefined) checkValue('shutdown', 'codeOrMessage', codeOrMessage, REASON)
  const logger = defaultLogger()
  const explained = typeof codeOrMessage === 'string' || isError(codeOrMessage)
  const code = explained ? 1 : codeOrMessage
  const ending = { ...endingOf(logger), explained }
  failWith(code ?? 0)
  if (explained) (logger as unknown as Logger).critical(codeOrMessage)
  return windDown(ending).then(() => end(code ?? Number(process.exitCode ?? 0), ending))
}
