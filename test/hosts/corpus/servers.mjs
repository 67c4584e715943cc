// Real PostgreSQL and Redis, from the PATH, and an HTTP server that fails on request. All on loopback.
import { execFileSync, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import os from 'node:os'
import path from 'node:path'
import pg from 'pg'

const NOBODY = 65534
const SCHEMA = `
  create table users (
    id serial primary key, email text unique, name text not null unique, password text
  );
  insert into users (email, name) values ('ada@example.com', 'ada'), ('bob@example.com', 'bob')`

async function freePort() {
  const server = net.createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** Starts a server and waits until it prints `ready`. Returns the function that stops it. */
async function startProgram(command, args, ready, options) {
  const child = spawn(command, args, options)
  // For a test that fails before its teardown can run.
  process.on('exit', () => child.kill('SIGINT'))
  let output = ''
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (chunk) => ready.test((output += chunk)) && resolve())
    child.on('error', reject).on('exit', () => reject(new Error(`${command} ended:\n${output}`)))
  })
  return () => child.kill('SIGINT') && once(child, 'exit')
}

async function startPostgres(dir, password) {
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {}
  if (user.uid) fs.chownSync(dir, NOBODY, NOBODY)
  const options = { cwd: dir, env: { ...process.env, LC_ALL: 'C' }, ...user }
  fs.writeFileSync(path.join(dir, 'password'), password)
  const init = ['-D', 'data', '-U', 'app', '-A', 'scram-sha-256', '--pwfile=password', '--no-sync']
  execFileSync('initdb', init, options)
  const port = await freePort()
  const args = ['-D', 'data', '-p', port, '-h', '127.0.0.1', '-k', '', '-F']
  const stop = await startProgram('postgres', args, /ready to accept/, options)
  const url = `postgres://app:${password}@127.0.0.1:${port}/postgres`
  const client = new pg.Client(url)
  await client.connect()
  await client.query(SCHEMA)
  await client.end()
  return { url, stop }
}

async function startRedis(cwd, password) {
  const port = await freePort()
  const args = ['--port', port, '--bind', '127.0.0.1', '--requirepass', password, '--save', '']
  const stop = await startProgram('redis-server', args, /Ready to accept/, { cwd })
  return { url: `redis://:${password}@127.0.0.1:${port}`, stop }
}

/** /status/N answers with N, /reset drops the connection, /hang never answers, and others get 401. */
function answer(request, response) {
  const [, kind, status = 401] = /^\/(reset|hang|html|status)?(?:\/(\d+))?/.exec(request.url)
  if (kind === 'reset') return request.socket.destroy()
  if (kind === 'hang') return
  if (kind === 'html') return response.end(`<html>${'<p>Bad gateway</p>'.repeat(500)}</html>`)
  if (request.headers['x-amz-date']) {
    const xml = '<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>'
    return response.writeHead(403, { 'content-type': 'application/xml' }).end(xml)
  }
  const error = { type: 'invalid_request_error', message: 'not allowed', help: 'x'.repeat(20_000) }
  response.writeHead(Number(status), { 'content-type': 'application/json' })
  response.end(JSON.stringify({ error }))
}

/** `settings` is what the cases get. Its `secret` is the password of both servers. */
export async function startServers() {
  const secret = `pw${randomBytes(9).toString('hex')}`
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-corpus-'))
  const web = http.createServer(answer)
  const [postgres, redis] = await Promise.all([
    startPostgres(dir, secret),
    startRedis(dir, secret),
    once(web.listen(0, '127.0.0.1'), 'listening'),
  ])
  const { port } = web.address()
  // The near end of an open connection refuses others, and no server can take its port meanwhile.
  const silent = net.createServer()
  await once(silent.listen(0, '127.0.0.1'), 'listening')
  const holder = net.connect({
    port: silent.address().port,
    host: '127.0.0.1',
    localPort: await freePort(),
  })
  await once(holder, 'connect')
  return {
    settings: {
      secret,
      postgres: postgres.url,
      redis: redis.url,
      port,
      web: `http://127.0.0.1:${port}`,
      closedPort: holder.localPort,
    },
    async stop() {
      holder.destroy()
      silent.close()
      web.close().closeAllConnections()
      await Promise.all([postgres.stop(), redis.stop()])
      fs.rmSync(dir, { recursive: true, force: true })
    },
  }
}
