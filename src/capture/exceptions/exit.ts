import { ending } from '../../lifecycle/ending'
import { settlesBy } from '../../output/clock'
import type { Crash } from './crash'

/** Ends the process: at once if it can, since the program is in an unknown state. */
export function exitAfter({ cause, code, options }: Crash): void {
  ending.begin(cause)
  if (typeof code === 'number' && !ending.needsDraining) return ending.exit(cause, code)
  let chosen = options.exitCode ?? 1
  const decided = Promise.resolve(code).then((value) => ending.failWith((chosen = value)))
  // Half of the time is kept for the hooks and the transports.
  void settlesBy(ending.deadline - cause.timeoutMs / 2, decided)
    .then(() => {
      ending.failWith(chosen)
      return ending.drain(cause)
    })
    .then(() => ending.exit(cause, chosen))
}
