import { runProgram } from '../support/process.mjs'

/** The start of a program: a server that fails on request, and check(), which logs an error later. */
export const SET_UP = `
import { exec, spawn } from 'node:child_process'
import dgram from 'node:dgram'
import dns from 'node:dns'
import { EventEmitter, once } from 'node:events'
import fs, { readFile } from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import { PassThrough, pipeline } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import tls from 'node:tls'
import { promisify } from 'node:util'
import zlib from 'node:zlib'
import { captureOrigins, createLogger } from 'lastword'

const log = createLogger()
const HOST = '127.0.0.1'
let connections = 0
const server = http.createServer((request, response) => {
  if (request.url === '/reset') request.socket.resetAndDestroy()
  else if (request.url === '/cut') response.write('half', () => request.socket.destroy())
  else if (request.url !== '/silent') response.end('ok')
})
server.on('connection', () => connections++)
const peer = net.createServer()
await Promise.all([server, peer].map((one) => once(one.listen(0, HOST), 'listening')))
/* A client's own port refuses connections, and no other process can take it meanwhile. */
const portHolder = net.connect({ host: HOST, port: peer.address().port, localAddress: HOST })
await once(portHolder, 'connect')
const [port, closedPort] = [server, portHolder].map((one) => one.address().port)
const [url, closedUrl] = [port, closedPort].map((one) => 'http://' + HOST + ':' + one)

async function check(name, start) {
  const [error] = await new Promise((resolve) => start((...args) => resolve(args)))
  await nextTurn()
  log.exception(error, name)
}`

/** The kind of a record's site, and the source of its newest line in the application. */
export function placeOf({ err }) {
  return [err.site?.kind, err.site?.frames.findLast((frame) => frame.inApp)?.source.trim()]
}

/** A line that ends in `// name` or `// name: thrown` must be the site of the one record of that name. */
export async function expectPlaces(t, source, files) {
  const run = await runProgram(t, `${source}\nprocess.exit()`, { files })
  t.strictSame([run.exitCode, run.stderr], [0, ''])
  const marked = [...source.matchAll(/^.* \/\/ ([\w ]+)(?:: (\w+))?$/gm)]
  t.not(marked.length, 0, 'the program has marked lines')
  for (const [line, name, kind = 'started'] of marked) {
    const places = run.records.filter(({ msg }) => msg === name).map(placeOf)
    t.strictSame(places, [[kind, line.trim()]], name)
  }
  return run
}
