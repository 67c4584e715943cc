// The runtime prints each failure with console.error(), which captureConsole() would log a second time.
import { reprintChecks } from '../../capture/console'
import { onException } from '../../capture/exceptions/listeners'
import { isError } from '../../traceback/is-error'

/** In the text format, the print begins with one of these. In the JSON format, it is only the error. */
const LABELS: unknown[] = ['Invoke Error', 'Uncaught Exception', 'Unhandled Promise Rejection']

let isPrintDue = false

/** Pass true once a failure is logged, so that the runtime's next print of it is not logged too. */
export function expectRuntimePrint(isDue: boolean): void {
  isPrintDue = isDue
}

export function skipRuntimePrints(): void {
  if (reprintChecks.has(isRuntimePrint)) return
  reprintChecks.add(isRuntimePrint)
  onException(() => expectRuntimePrint(true))
}

function isRuntimePrint(args: unknown[]): boolean {
  if (!isPrintDue || !(args.length === 1 ? isError(args[0]) : LABELS.includes(args[0])))
    return false
  isPrintDue = false
  return true
}
