import { isError } from '../../traceback/is-error'
import type { Warning } from './filters'
import { warningFlags } from './node-flags'

type Listener = (warning: Warning) => void

/** Marks our listener, so that a later copy of this package replaces it as we replace Node's. */
const PRINTER = Symbol.for('lastword.warningPrinter')

/** The newest taker gets each warning, but one that collects for a test goes before one that logs. */
const takers: Listener[] = []
let putBack: (() => void) | undefined

/** Gives warnings to `taker` in place of Node's print. Returns the undo. */
export function intercept(taker: Listener, priority: 'first' | 'last'): () => void {
  if (priority === 'first') takers.unshift(taker)
  else takers.push(taker)
  putBack ??= replacePrinter((warning) => isError(warning) && takers[0]?.(warning))
  return () => {
    takers.splice(takers.indexOf(taker), 1)
    if (takers.length > 0) return
    putBack?.()
    putBack = undefined
  }
}

function replacePrinter(listener: Listener): () => void {
  const { runInThisContext } = require('node:vm') as typeof import('node:vm')
  // Jest gives each test file a copy of `process`, on which Node emits nothing.
  const real = runInThisContext('process') as NodeJS.Process
  const listeners = (): Listener[] => real.rawListeners('warning') as Listener[]
  const position = warningFlags().redirected ? -1 : listeners().findIndex(isPrinter)
  const printer = listeners()[position]
  if (printer) real.off('warning', printer)
  real.on('warning', Object.assign(listener, { [PRINTER]: true }))
  return () => {
    real.off('warning', listener)
    if (!printer) return
    // An emitter has no insert, so those that stood before it go back in front of it.
    const earlier = listeners().slice(0, position)
    for (const one of earlier) real.off('warning', one)
    for (const one of [printer, ...earlier.reverse()]) real.prependListener('warning', one)
  }
}

/** The name alone could be that of a listener of the program's. */
const isPrinter = (listener: Listener): boolean =>
  PRINTER in listener ||
  (listener.name === 'onWarning' && String(listener).includes('traceProcessWarnings'))
