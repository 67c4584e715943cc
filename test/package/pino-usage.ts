// Compiled by types.test.mjs, and never run.
import Fastify from 'fastify'
import { captureExceptions, setDefaultLogger } from 'lastword'
import pino, { destination, type Logger, type LoggerOptions, pino as named } from 'lastword/pino'
import { pinoHttp } from 'pino-http'

const options: LoggerOptions = { nestedKey: 'data', timestamp: pino.stdTimeFunctions.isoTime }
const log: pino.Logger = pino(options, destination(1))
export const audit: Logger<'audit'> = named({ customLevels: { audit: 35 } }).child({})

pinoHttp({ logger: log })
Fastify({ loggerInstance: log })
captureExceptions({ logger: log })
setDefaultLogger(audit)

// @ts-expect-error -- The options are checked.
pino({ crlf: 'yes' })
