// lastword and its peers, each writing to a file. `finish` returns once every record is written.
import { once } from 'node:events'
import fs from 'node:fs'
import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)

function lastword(path, options, redact) {
  const { file } = require('lastword/transports')
  const log = require('lastword').createLogger({
    level: 'info',
    redact,
    transports: [file({ path, ...options })],
  })
  return { log, exception: (error) => log.exception(error), finish: () => log.flush() }
}

function pino(stream) {
  const log = require('pino')(stream)
  return {
    log,
    exception: (error) => log.error(error),
    finish: () => new Promise((resolve) => stream.once('close', resolve).end()),
  }
}

const destination = (options) => require('pino').destination(options)

/** pino's flushSync() and end() would add an fsync that no other logger here is asked for. */
function pinoSync(options) {
  const stream = destination({ sync: true, ...options })
  return { ...pino(stream), finish: () => stream.flush() }
}

export const LOGGERS = {
  lastword: (path) => lastword(path),
  'lastword, buffered': (path) => lastword(path, { buffer: true }),
  'lastword, no masking': (path) => lastword(path, {}, false),
  'pino, sync': (dest) => pinoSync({ dest }),
  'pino, buffered': (dest) => pinoSync({ dest, minLength: 16_000 }),

  async 'pino, default'(dest) {
    const stream = destination({ dest })
    await once(stream, 'ready')
    return pino(stream)
  },

  async 'pino, worker'(path) {
    const stream = require('pino').transport({
      target: 'pino/file',
      options: { destination: path },
    })
    stream.ref()
    await once(stream, 'ready')
    return pino(stream)
  },

  winston(path) {
    const { createLogger, format, transports } = require('winston')
    const stream = fs.createWriteStream(path)
    const transport = new transports.Stream({ stream })
    const logger = createLogger({
      format: format.combine(format.timestamp(), format.json()),
      transports: [transport],
    })
    async function finish() {
      await once(logger.end(), 'finish')
      await once(stream.end(), 'close')
    }
    return { log: { info: (fields, message) => logger.info(message, fields) }, finish }
  },

  async LogTape(path) {
    const { configure, dispose, getLogger, jsonLinesFormatter } = await import('@logtape/logtape')
    const { getStreamFileSink } = await import('@logtape/file')
    const loggers = [
      { category: 'bench', sinks: ['file'] },
      { category: ['logtape', 'meta'], lowestLevel: 'error' },
    ]
    await configure({
      sinks: { file: getStreamFileSink(path, { formatter: jsonLinesFormatter }) },
      loggers,
    })
    const logger = getLogger('bench')
    return { log: { info: (fields, message) => logger.info(message, fields) }, finish: dispose }
  },

  /** It sends nothing. Each event that reaches its transport is counted as a line at the end. */
  Sentry(path) {
    const Sentry = require('@sentry/node')
    let events = 0
    Sentry.init({
      dsn: 'http://public@127.0.0.1/1',
      defaultIntegrations: false,
      integrations: [Sentry.linkedErrorsIntegration(), Sentry.contextLinesIntegration()],
      sendClientReports: false,
      skipOpenTelemetrySetup: true,
      transport: () => ({
        send: async () => ({ statusCode: ++events && 200 }),
        flush: async () => true,
      }),
    })
    return {
      exception: (error) => Sentry.captureException(error),
      // It drops events when too many are under way, so it gets to finish each batch.
      breathe: async (count) => {
        while (events < count) await new Promise(setImmediate)
      },
      finish: () => fs.writeFileSync(path, '\n'.repeat(events)),
    }
  },
}
