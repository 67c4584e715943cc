// Bundlers and hot reloading load this package several times. Each later copy of the same build takes
// the first one's exports, and so shares all its state. .scripts/share.mjs adds the calls of these two.
import { addPackageFolder } from '../runtime/own-files'
import { acceptSymbolsOf } from './internals'

/** Jest sets this on the globalThis of each test file. */
const JEST = Symbol.for('jest-native-promise')

/** Makes the table in which the built files leave their exports for later copies. */
export function createExportsTable(key: symbol): object | undefined {
  // Under Jest a second copy is one that a test has asked for, by resetModules() or isolateModules().
  if (JEST in globalThis) return undefined
  const table = {}
  Reflect.defineProperty(globalThis, key, { value: table, configurable: true })
  return table
}

/** Takes note of a later copy: of its dist/core.js, and of the pino that it would have used. */
export function addCopy(coreFile: string, pino: { symbols?: Record<string, symbol> }): void {
  addPackageFolder(coreFile)
  acceptSymbolsOf(pino.symbols ?? {})
}
