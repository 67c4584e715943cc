import { exec, execFile, execFileSync, spawn } from 'node:child_process'
import crypto from 'node:crypto'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import { pipeline } from 'node:stream/promises'
import tls from 'node:tls'
import { promisify } from 'node:util'
import zlib from 'node:zlib'

const rejectOnError = (emitter) => once(emitter, 'never')
const host = '127.0.0.1'

export default {
  'fs callback': [
    /ENOENT/,
    ({ secret }) =>
      new Promise((_, reject) => {
        fs.writeFile('/missing/key', secret, reject) // fails
      }),
  ],
  'fs promise': [
    /ENOENT/,
    async ({ secret }) => {
      await fs.promises.writeFile('/missing/key', secret) // fails
    },
  ],
  'fs sync': [
    /ENOENT/,
    ({ secret }) => {
      fs.writeFileSync('/missing/key', secret) // fails
    },
  ],
  'fs read stream': [
    /ENOENT/,
    async () => {
      const stream = fs.createReadStream('/missing/prices.json') // fails
      await rejectOnError(stream)
    },
  ],
  'fs pipeline': [
    /ENOENT/,
    async ({ secret }) => {
      await pipeline([secret], fs.createWriteStream('/missing/out')) // fails
    },
  ],
  'net refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      const socket = net.connect(closedPort, host) // fails
      socket.write(secret)
      await rejectOnError(socket)
    },
  ],
  'net port in use': [
    /EADDRINUSE/,
    async ({ port }) => {
      const server = net.createServer().listen(port, host) // fails
      await rejectOnError(server)
    },
  ],
  'tls to plain text': [
    /SSL|tls/,
    async ({ port, secret }) => {
      const socket = tls.connect({ port, host, passphrase: secret }) // fails
      await rejectOnError(socket)
    },
  ],
  'http refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      const request = http.get({ host, port: closedPort, auth: `app:${secret}` }) // fails
      await rejectOnError(request)
    },
  ],
  'http reset': [
    /hang up|ECONNRESET/,
    async ({ web, secret }) => {
      const request = http.get(`${web}/reset?access_token=${secret}`) // fails
      await rejectOnError(request)
    },
  ],
  'fetch reset': [
    /fetch failed/,
    async ({ web, secret }) => {
      await fetch(`${web}/reset`, { headers: { authorization: `Bearer ${secret}` } }) // fails
    },
  ],
  'fetch with credentials': [
    /credentials/,
    async ({ port, secret }) => {
      await fetch(`http://app:${secret}@${host}:${port}/`) // fails
    },
  ],
  'fetch timeout': [
    /timeout/,
    async ({ web, secret }) => {
      await fetch(`${web}/hang?api_key=${secret}`, { signal: AbortSignal.timeout(30) }) // fails
    },
  ],
  'fetch bad JSON': [
    /JSON/,
    async ({ web, secret }) => {
      const response = await fetch(`${web}/html`, { headers: { cookie: `sid=${secret}` } })
      await response.json() // fails
    },
  ],
  'invalid URL': [
    /Invalid URL/,
    ({ secret }) => {
      new URL(`postgres://app:${secret}@[db/orders`) // fails
    },
  ],
  'zlib callback': [
    /header/,
    ({ secret }) =>
      new Promise((_, reject) => {
        zlib.gunzip(secret, reject) // fails
      }),
  ],
  'zlib promisified': [
    /header/,
    async ({ secret }) => {
      await promisify(zlib.inflate)(secret) // fails
    },
  ],
  'crypto bad key': [
    /DECODER|unsupported/,
    ({ secret }) => {
      crypto.createPrivateKey({ key: 'not a key', passphrase: secret }) // fails
    },
  ],
  'spawn missing': [
    /ENOENT/,
    async ({ secret }) => {
      const child = spawn('no-such-tool', ['--password', secret]) // fails
      await rejectOnError(child)
    },
  ],
  'exec promisified': [
    /Command failed/,
    async ({ secret }) => {
      await promisify(exec)(`false curl -u app:${secret} example`) // fails
    },
  ],
  'execFile callback': [
    /Command failed/,
    ({ secret }) =>
      new Promise((_, reject) => {
        execFile('false', [`--token=${secret}`], reject) // fails
      }),
  ],
  'execFile sync': [
    /Command failed/,
    ({ secret }) => {
      execFileSync('false', ['--password', secret], { env: process.env }) // fails
    },
  ],
}
