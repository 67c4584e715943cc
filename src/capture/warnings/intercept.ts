// Takes process warnings away from Node's printer, and reads the flags that the printer obeys.
import { isError } from '../../traceback/is-error'
import type { Warning } from './filters'

type Listener = (warning: Warning) => void

/** Marks this listener, so that another version of this package replaces it as it would Node's. */
const PRINTER = Symbol.for('lastword.warningPrinter')

/** Only the first of these gets each warning. catchWarnings() goes before captureWarnings(). */
const receivers: Listener[] = []
let restorePrinter: (() => void) | undefined

/** Gives warnings to `receiver` in place of Node's print. Returns the undo. */
export function interceptWarnings(receiver: Listener, priority: 'first' | 'last'): () => void {
  if (priority === 'first') receivers.unshift(receiver)
  else receivers.push(receiver)
  restorePrinter ??= replacePrinter((warning) => isError(warning) && receivers[0]?.(warning))
  return () => {
    receivers.splice(receivers.indexOf(receiver), 1)
    if (receivers.length > 0) return
    restorePrinter?.()
    restorePrinter = undefined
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

/** Whether this listener prints warnings. One of the program's could have the name of Node's. */
const isPrinter = (listener: Listener): boolean =>
  PRINTER in listener ||
  (listener.name === 'onWarning' && String(listener).includes('traceProcessWarnings'))

/** What Node's own flags say about warnings. Node acts on the deprecation flags before it emits one. */
export interface WarningFlags {
  silenced: boolean
  /** Codes and names given to --disable-warning. */
  disabled: string[]
  /** Whether Node writes warnings to a file, and not to stderr. */
  redirected: boolean
}

export function warningFlags(): WarningFlags {
  const { NODE_OPTIONS = '', NODE_NO_WARNINGS, NODE_REDIRECT_WARNINGS } = process.env
  const fromEnvironment = NODE_OPTIONS.match(/(?:"[^"]*"|[^\s"])+/g) ?? []
  const args = [...fromEnvironment.map((arg) => arg.replaceAll('"', '')), ...process.execArgv]
  const flags = args.map((arg, index) => {
    const [name = '', value = args[index + 1] ?? ''] = arg.split('=')
    return { name: name.replaceAll('_', '-'), value }
  })
  const lastSwitch = flags.findLast(({ name }) => name === '--no-warnings' || name === '--warnings')
  return {
    silenced: NODE_NO_WARNINGS === '1' || lastSwitch?.name === '--no-warnings',
    disabled: flags.filter(({ name }) => name === '--disable-warning').map(({ value }) => value),
    redirected:
      Boolean(NODE_REDIRECT_WARNINGS) || flags.some(({ name }) => name === '--redirect-warnings'),
  }
}
