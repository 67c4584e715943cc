import { captureOrigins } from 'lastword'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'
import { expectPlaces, placeOf, SET_UP } from './origins-support.mjs'

t.jobs = 2

const START = `${SET_UP}\ncaptureOrigins()`

t.test('an error that is logged later has the line that started the work', async (t) => {
  await expectPlaces(
    t,
    `const earlierFetch = fetch
    ${START}
    await check('socket', (done) => {
      net.connect(closedPort, HOST).on('error', done) // socket
    })
    await check('tls', (done) => {
      tls.connect(port, HOST).on('error', done) // tls
    })
    await check('server', (done) => {
      const second = net.createServer().on('error', done)
      second.listen(port, HOST) // server
    })
    await check('request', (done) => {
      http.get({ host: HOST, port: closedPort }).on('error', done) // request
    })
    await check('request class', (done) => {
      new http.ClientRequest(closedUrl).on('error', done).end() // request class
    })
    await check('earlier fetch', (done) => {
      earlierFetch(closedUrl).catch(done) // earlier fetch
    })
    await check('response', (done) => {
      http.get(url + '/cut', (response) => { // response
        response.on('error', done).resume()
      })
    })
    await check('fetch', (done) => {
      fetch(closedUrl).catch(done) // fetch
    })
    await check('post', (done) => {
      fetch(url + '/reset', { method: 'POST', body: 'x' }).catch(done) // post
    })
    await check('fetch aborted', (done) => {
      const controller = new AbortController()
      /* As with a timeout, the abort has no frame of the application. */
      server.once('request', controller.abort.bind(controller, undefined))
      fetch(url + '/silent', { signal: controller.signal }).catch(done) // fetch aborted
    })
    await check('pipeline', (done) => {
      const first = zlib.createGzip()
      const missing = fs.createReadStream('missing') // pipeline
      pipeline(missing, first, fs.createWriteStream('out'), done)
    })
    await check('named import', (done) => {
      readFile('missing', done) // named import
    })
    await check('later step', (done) => {
      readFile('app.mjs', () => {
        readFile('.', done) // later step
      })
    })
    await check('zlib', (done) => {
      zlib.gunzip(Buffer.from('plain'), done) // zlib
    })
    await check('spawn', (done) => {
      spawn('./missing').on('error', done) // spawn
    })
    await check('exec', (done) => {
      exec('exit 3', () => {})
      promisify(exec)('exit 3').catch(done) // exec
    })
    const silent = dgram.createSocket('udp4').bind(0, HOST)
    await once(silent, 'listening')
    await check('udp', (done) => {
      const second = dgram.createSocket('udp4').on('error', done)
      second.bind(silent.address().port, HOST) // udp
    })
    await check('dns', (done) => {
      const resolver = new dns.Resolver({ tries: 1, timeout: 100 })
      resolver.setServers([HOST + ':' + silent.address().port])
      resolver.resolve4('orders.test', done) // dns
    })`,
  )
})

t.test('a reused socket gives the line of this request, or none', async (t) => {
  const { records } = await expectPlaces(
    t,
    `${START}
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
    await check('http', (done) => {
      http.get(url, { agent }, (response) => response.resume())
      http.get(url + '/reset', { agent }).on('error', done) // http
    })
    await (await fetch(url)).text()
    await nextTurn()
    await check('fetch', (done) => {
      fetch(url + '/reset').catch(done) // fetch
    })
    const { connect } = await import('pool')
    const socket = connect(port, HOST)
    socket.write('GET / HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n')
    await once(socket, 'data')
    await check('pooled', (done) => socket.on('error', done).write('GET /reset HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n'))
    log.info({ connections })`,
    { 'node_modules/pool/index.js': `exports.connect = (...to) => require('net').connect(...to)` },
  )
  t.equal(records.at(-1).connections, 3, 'each client has used one socket')
  t.match(records.at(-2), { msg: 'pooled', err: { code: 'ECONNRESET' } })
  t.equal(records.at(-2).err.site.kind, 'logged')
})

t.test('one error that fails requests from two lines gets neither line', async (t) => {
  const { records } = await runProgram(
    t,
    `${START}
    import { error } from 'shared'
    const first = http.get(url + '/silent')
    const second = http.get(url + '/silent')
    await Promise.all([first, second].map((request) => once(request, 'socket')))
    await check('one', (done) => first.on('error', done).destroy(error))
    await check('both', (done) => second.on('error', done).destroy(error))
    process.exit()`,
    { files: { 'node_modules/shared/index.js': `exports.error = new Error('shut down')` } },
  )
  t.strictSame(records.map(placeOf), [
    ['started', `const first = http.get(url + '/silent')`],
    ['logged', 'log.exception(error, name)'],
  ])
})

t.test('an operation that outlasts thousands of others keeps its line', async (t) => {
  await expectPlaces(
    t,
    `${START}
    import { error } from 'shared'
    const oldest = new PassThrough() // oldest
    for (let count = 0; count < 4096; count++) new PassThrough()
    await check('oldest', (done) => oldest.on('error', done).destroy(error))`,
    { 'node_modules/shared/index.js': `exports.error = new Error('shut down')` },
  )
})

t.test('under load a request still has its line, and its group', async (t) => {
  const { records } = await expectPlaces(
    t,
    `${START}
    const { get } = await import('client')
    function send(path, done) {
      return http.get(url + path, (response) => response.resume().on('end', done)).on('error', done)
    }
    const order = (path) => (done) => send(path, done)
    const load = async () => {
      for (let count = 0; count < 60; count++) await new Promise(order('/'))
    }
    await check('quiet', order('/reset'))
    await load()
    await check('busy', order('/reset'))
    await load()
    await check('first through a library', (done) => get(url + '/reset', done))
    await load()
    await check('through a library', (done) => {
      get(url + '/reset', done) // through a library
    })`,
    {
      'node_modules/client/index.js': `exports.get = function get(url, done, depth = 8) {
        return depth ? get(url, done, depth - 1) : require('http').get(url).on('error', done)
      }`,
    },
  )
  const [quiet, busy] = records
  matchAll(t, placeOf(busy), ['started', /^return http\.get/])
  t.equal(busy.err.fingerprint, quiet.err.fingerprint)
})

t.test('a crash for want of an error listener has the line, and is still a crash', async (t) => {
  for (const call of [`spawn('./missing')`, `fs.createReadStream('missing')`]) {
    const { exitCode, records } = await runProgram(
      t,
      `import { spawn } from 'node:child_process'\nimport fs from 'node:fs'\n${call}`,
      { flags: ['--import', 'lastword/register'], env: { LOG_CAPTURE: 'origins' } },
    )
    t.strictSame([exitCode, ...records.map(placeOf)], [1, ['started', call]])
  }
})

t.test('work that starts more work does not keep what came before', async (t) => {
  for (const deep of [false, true]) {
    const { stdout } = await runProgram(
      t,
      `${SET_UP}
      captureOrigins({ deep: ${deep} })
      const agent = new http.Agent({ keepAlive: true })
      const chains = [
        (next) => http.get(url, { agent }, (response) => response.resume().on('end', next)),
        (next) => fs.stat('missing', next),
        (next) => new PassThrough().end().resume().on('end', next),
        (next) => Promise.race([new Promise(() => {}), nextTurn()]).then(next),
      ]
      for (const step of chains) {
        let early
        // The last piece of work is still held, as the newest always is in a running service.
        const last = await new Promise((resolve) => {
          function run(count) {
            const next = () => (count < 200 ? run(count + 1) : resolve([step(() => {})]))
            if (count === 10) early = new WeakRef(next)
            step(next)
          }
          run(0)
        })
        // A promise that never settles is let go only after a time.
        for (let tries = 0; tries < 100 && early.deref(); tries++) {
          await new Promise((resolve) => setTimeout(resolve, tries && 100))
          gc()
        }
        console.log(last.length === 1 && early.deref() === undefined)
      }
      process.exit()`,
      { flags: ['--expose-gc'] },
    )
    t.equal(stdout, 'true\n'.repeat(4))
  }
})

t.test('it is idempotent, and restore() leaves the process as it was', async (t) => {
  const { stdout, stderr, records } = await runProgram(
    t,
    `${SET_UP}
    const state = () => [
      EventEmitter.init, net.Socket.prototype.connect, net.Server.prototype.emit, process.emit,
      process.listenerCount('exit'), process.noDeprecation, Error.prepareStackTrace, Error.stackTraceLimit,
    ]
    const before = state()
    const handle = captureOrigins({ deep: true })
    const isSame = captureOrigins({ deep: true }) === handle
    handle.restore()
    log.info({ isSame, isRestored: state().every((value, index) => value === before[index]) })
    await check('off', (done) => readFile('missing', done))
    process.exit()`,
    { flags: ['--pending-deprecation'] },
  )
  t.match(records[0], { isSame: true, isRestored: true }, stdout)
  t.equal(records[1].err.site.kind, 'logged')
  t.equal(stderr, '')
})

t.test('where Node forbids the hooks, an error has the place of its log call', async (t) => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission'
  const { exitCode, records } = await runProgram(
    t,
    `import { readFile } from 'node:fs'
    import { captureOrigins, createLogger } from 'lastword'
    captureOrigins({ deep: true })
    readFile('missing', (error) => {
      createLogger().exception(error)
    })`,
    { flags: [permission, '--allow-fs-read=*'] },
  )
  t.strictSame(
    [exitCode, ...records.map(placeOf)],
    [0, ['logged', 'createLogger().exception(error)']],
  )
})

t.test('a bad option is refused', async (t) => {
  t.throws(() => captureOrigins({ deep: 'yes' }), /captureOrigins: "deep" takes true or false/)
})
