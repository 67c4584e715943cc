import { execFileSync } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import net from 'node:net'
import path from 'node:path'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'
import { createLogger } from 'lastword'
import { memory } from 'lastword/transports'
import { simpleParser } from 'mailparser'
import { SMTPServer } from 'smtp-server'
import { parseLines, scratch } from '../../support/process.mjs'

export const PASSWORD = 'pa55/w0rd'
export const HOOK_SECRET = 'T0KEN-abcdef123'
export const SENTRY_KEY = 'c0ffee0123456789'
export const ADDRESSES = { from: 'Orders <app@example.com>', to: 'oncall@example.com' }

/** A list that can be waited on. */
function awaitableList() {
  const events = new EventEmitter()
  const items = []
  return {
    items,
    add(item) {
      items.push(item)
      events.emit('item')
    },
    async atLeast(count) {
      while (items.length < count) await once(events, 'item')
      return items
    },
  }
}

async function listen(t, server) {
  const sockets = new Set()
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => {
    for (const socket of sockets) socket.destroy()
    server.close()
  })
  return server.address().port
}

/** Takes connections and never says a word. */
export const silentPort = (t) => listen(t, net.createServer())

/** Resets each connection. Unlike a closed port, it cannot become someone else's meanwhile. */
export const resettingPort = (t) =>
  listen(
    t,
    net.createServer((socket) => socket.resetAndDestroy()),
  )

export const urlsAt = (port) => ({
  smtp: `smtp://app:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`,
  hook: `http://127.0.0.1:${port}/hooks/${HOOK_SECRET}`,
  dsn: `http://${SENTRY_KEY}@127.0.0.1:${port}/42`,
  otlp: `http://127.0.0.1:${port}/v1/logs`,
})

/** `answer(request, index)` gives `[status, headers, body]`, or a promise of them. */
export async function startReceiver(t, answer = () => [200], tls) {
  const { items: requests, add, atLeast } = awaitableList()
  const server = (tls ? https : http).createServer({ ...tls }, async (incoming, response) => {
    const { url, headers } = incoming
    const bytes = await buffer(incoming).catch(() => undefined)
    if (!bytes) return
    const text = String(headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes)
    // A Sentry envelope ends in its event.
    const request = { url, headers, text, body: parseLines(text).at(-1), at: performance.now() }
    add(request)
    const [status, answerHeaders, body] = await answer(request, requests.length - 1)
    response.writeHead(status, answerHeaders).end(body)
  })
  return {
    ...urlsAt(await listen(t, server)),
    requests,
    atLeast,
    get bodies() {
      return requests.map(({ body }) => body)
    },
    get logs() {
      return requests.flatMap(({ body }) => decodeLogs(body))
    },
  }
}

/** A server that wants STARTTLS and a login. `refuse(index)` may give, or promise, an error for a message. */
export async function startInbox(t, { refuse = () => undefined, ...options } = {}) {
  const { items: messages, add, atLeast } = awaitableList()
  const { key, cert } = certificate(t)
  let attempts = 0
  const smtp = new SMTPServer({
    key,
    cert,
    disableReverseLookup: true,
    onAuth({ username, password }, _, done) {
      if (password === PASSWORD) done(null, { user: username })
      else done(new Error(`${password} is not the password`))
    },
    async onData(stream, { secure, user, envelope }, done) {
      const mail = await simpleParser(stream).catch(() => undefined)
      // A process that reaches its deadline goes in the middle of a message.
      if (!mail) return
      const error = await refuse(attempts++)
      const recipients = envelope.rcptTo.map(({ address }) => address)
      if (!error) add({ ...mail, secure, user, recipients })
      done(error)
    },
    ...options,
  })
  smtp.on('error', () => {})
  const port = await listen(t, smtp.server)
  const auth = { user: 'app', pass: PASSWORD }
  return { messages, atLeast, smtp: { host: '127.0.0.1', port, auth, tls: { ca: cert } } }
}

export const smtpError = (responseCode) => Object.assign(new Error('not now'), { responseCode })

let pair
export function certificate(t) {
  if (pair) return pair
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => path.join(scratch(t), name))
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test'
  const extension = ['-addext', 'subjectAltName=IP:127.0.0.1']
  execFileSync('openssl', [...request.split(' '), ...extension, '-keyout', key, '-out', cert], {
    stdio: 'ignore',
  })
  return (pair = { key: fs.readFileSync(key, 'utf8'), cert: fs.readFileSync(cert, 'utf8') })
}

function decodeValue(value) {
  if (value.arrayValue) return value.arrayValue.values.map(decodeValue)
  if (value.kvlistValue) return decodeAttributes(value.kvlistValue.values)
  return Object.values(value)[0] ?? null
}

const decodeAttributes = (list) =>
  Object.fromEntries(list.map(({ key, value }) => [key, decodeValue(value)]))

const decodeLogs = ({ resourceLogs }) =>
  resourceLogs.flatMap(({ resource, scopeLogs }) =>
    scopeLogs.flatMap(({ scope, logRecords }) =>
      logRecords.map((record) => ({
        ...record,
        scope: scope.name,
        resource: decodeAttributes(resource.attributes),
        body: decodeValue(record.body),
        attributes: decodeAttributes(record.attributes),
      })),
    ),
  )

/** A logger with `transport` and a local log, whose `notices()` are what was said of transports. */
export function loggerWith(t, transport, options) {
  const local = memory()
  const transports = [local, transport].flat()
  // The deadline is generous, so that a busy machine fails no test.
  const log = createLogger({ name: 'orders', timeoutMs: 30_000, transports, ...options })
  t.teardown(() => log.close())
  return { log, local, notices: () => local.records.filter((record) => record.transport) }
}

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

/** An error that is told from the others by its letters: numbers in a message are taken for ids. */
export const distinctError = (index) =>
  new Error(`no ${String(index).replace(/\d/g, (digit) => 'ghijklmnop'[digit])}`)
