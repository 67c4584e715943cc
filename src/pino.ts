// `lastword/pino`. Its types are pino's own: package.json points to those of pino/types.ts.
// It assigns to module.exports as pino does, in the form in which Node finds the names for `import`.
import './index'
import { installedPino } from './logger/internals'
import { pino } from './pino/create'
import { destination } from './pino/destination'

declare const module: { exports: typeof pino & Record<string, unknown> }

module.exports = pino as typeof module.exports
module.exports.default = pino
module.exports.pino = pino
module.exports.destination = destination
module.exports.transport = installedPino.transport
module.exports.multistream = installedPino.multistream
module.exports.levels = installedPino.levels
module.exports.stdSerializers = installedPino.stdSerializers
module.exports.stdTimeFunctions = installedPino.stdTimeFunctions
module.exports.symbols = installedPino.symbols
module.exports.version = installedPino.version
