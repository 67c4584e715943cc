// The types of `lastword/pino` are pino's, so whatever compiles with pino compiles with it.
import pino = require('pino')

export = pino
