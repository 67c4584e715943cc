import t from 'tap'
import { runProgram } from '../support/process.mjs'
import { expectPlaces, placeOf, SET_UP } from './origins-support.mjs'

t.jobs = 2

const DEEP = { flags: ['--import', 'lastword/register'], env: { LOG_CAPTURE: 'deep' } }

/** The ways in which libraries separate an error from its caller. */
const LIBRARY = {
  'node_modules/client/index.js': `
    const later = (fails) => new Promise((resolve, reject) =>
      setImmediate(() => (fails ? reject(new Error('failed')) : resolve())))
    exports.query = async (fails) => { await null; return later(fails) }

    const jobs = []
    async function drain() {
      for (let job; (job = jobs[0]); jobs.shift()) await later(job.fails).then(job.resolve, job.reject)
    }
    exports.enqueue = (fails) => new Promise((resolve, reject) => {
      if (jobs.push({ fails, resolve, reject }) === 1) drain()
    })

    let connecting
    exports.pooled = async () => { await (connecting ??= later(true)) }
    exports.lazy = () => ({ then: (resolve, reject) => later(true).then(resolve, reject) })
    class Special extends Promise {}
    exports.special = () => Special.resolve(later(true))
    exports.retry = async (work) => await work()
    exports.transaction = (work) => new Promise((resolve, reject) =>
      setImmediate(() => work().then(resolve, (error) => setImmediate(reject, error))))
    exports.frozen = () => later(true).catch((error) => Promise.reject(Object.freeze(error)))
    exports.text = () => later(true).catch(() => Promise.reject('no'))`,
}

const START = `${SET_UP}
    import client from 'client'
    captureOrigins({ deep: true })
    async function caught(name, work) {
      try {
        await work()
      } catch (error) {
        log.exception(error, name)
      }
    }`

t.test('a rejection has the line of the failing call', async (t) => {
  await expectPlaces(
    t,
    `${START}
    try {
      await client.query(true) // in the catch block
    } catch (error) {
      log.exception(error, 'in the catch block')
    }
    await check('later', (done) => {
      client.frozen().catch(done) // later
    })
    await caught('returned', async () => {
      await client.query(false)
      return client.query(true) // returned
    })
    await caught('one of many', () => Promise.all([
      client.query(false),
      client.query(true), // one of many
    ]))
    await caught('queue', async () => {
      void client.enqueue(false)
      await client.enqueue(true) // queue
    })
    await Promise.all([
      caught('first', () => client.pooled()), // first
      caught('second', () => client.pooled()), // second
    ])
    await caught('thenable', async () => {
      const query = client.lazy()
      await query // thenable
    })
    await caught('returned thenable', async () => {
      await null
      return client.lazy() // returned thenable
    })
    await caught('subclass', async () => {
      await client.special() // subclass
    })
    await caught('callback', () => client.retry(() =>
      client.query(true), // callback
    ))
    await caught('transaction', () => client.transaction(async () => {
      await client.lazy() // transaction
    }))
    await caught('object', async () => {
      await Promise.reject({ status: 500 }) // object: thrown
    })
    await caught('text', () => new Promise((resolve, reject) => setImmediate(() => {
      reject('no') // text: thrown
    })))`,
    LIBRARY,
  )
})

// These need a pause at the throw. The many rejections above could use up the time for pauses.
t.test('a value that is not an error has the line that threw it', async (t) => {
  await expectPlaces(
    t,
    `${START}
    await caught('text of a library', async () => {
      await client.text() // text of a library: thrown
    })
    await caught('throw', async () => {
      await null
      if (log) throw 'boom' // throw: thrown
    })`,
    LIBRARY,
  )
})

t.test('an unhandled rejection has its line, and still ends the process', async (t) => {
  const cases = [
    ['thrown', `Promise.reject({ status: 500 })`],
    ['started', `client.query(true)`],
    // V8 names the function's own promise as a parent here, and it must not count as handled.
    ['started', `void (async () => { await 1; await client.lazy() })()`],
  ]
  for (const [kind, line] of cases) {
    const source = `import client from 'client'\n${line}`
    const { exitCode, records } = await runProgram(t, source, { ...DEEP, files: LIBRARY })
    t.strictSame([exitCode, ...records.map(placeOf)], [1, [kind, line]])
  }
})

t.test('the program runs as it does without it', async (t) => {
  const source = `
    import { AsyncLocalStorage } from 'node:async_hooks'
    const storage = new AsyncLocalStorage()
    const say = (text) => console.log(text, storage.getStore())
    process.on('unhandledRejection', (reason) => say('unhandled ' + reason))
    process.on('rejectionHandled', () => say('handled late'))
    class Counted extends Promise { constructor(run) { super(run); say('constructed') } }
    async function* items() { await 1; yield { then: (resolve) => resolve(2) }; throw 'generator' }
    for (const id of [1, 2]) storage.run(id, async () => {
      const late = Promise.reject('late')
      setImmediate(() => late.catch(say))
      queueMicrotask(() => say('microtask'))
      Promise.resolve().then(() => say('a')).then(() => say('b')).finally(() => say('c'))
      await Counted.resolve().then(() => say('subclass'))
      await { then: (resolve) => resolve(say('thenable')) }
      for await (const item of items()) say(item)
    })`
  const plain = await runProgram(t, source)
  t.match(plain.stdout, /unhandled generator[^]*handled late/)
  const flags = ['--import', './deep.mjs']
  const files = { 'deep.mjs': `import * as l from 'lastword'; l.captureOrigins({ deep: true })` }
  t.equal((await runProgram(t, source, { flags, files })).stdout, plain.stdout)
})

const waitingLines = ({ err }) =>
  [err, ...(err.errors ?? [])].map(({ frames }) => frames.findLast((f) => f.inApp).source.trim())

t.test('when the loop runs empty, one warning has the lines that still wait', async (t) => {
  const { exitCode, records } = await runProgram(
    t,
    `import { EventEmitter, once } from 'node:events'
    const bus = new EventEmitter()
    async function loser() {
      await once(bus, 'never')
    }
    async function connect() {
      await once(bus, 'ready')
    }
    async function main() {
      await Promise.race([loser(), 1])
      await connect()
    }
    Promise.resolve().then(main).catch(console.error)`,
    DEEP,
  )
  t.strictSame([exitCode, ...records.map(({ level }) => level)], [0, 40])
  t.strictSame(waitingLines(records[0]), [`await once(bus, 'ready')`, 'await connect()'])
})

t.test('the warning counts every line that waits, and shows 20 of them', async (t) => {
  const source = 'void (async () => { await new Promise(() => {}) })()\n'.repeat(21)
  const { records } = await runProgram(t, source, DEEP)
  t.strictSame(
    records.map((record) => [record.msg, waitingLines(record).length]),
    [['The event loop ran empty while the application was still waiting at 21 lines', 20]],
  )
})

t.test('an unsettled top-level await gets the warning, and one explanation', async (t) => {
  const { exitCode, records } = await runProgram(t, 'await new Promise(() => {})', DEEP)
  t.strictSame([exitCode, ...records.map(({ level }) => level)], [13, 40, 60])
  t.strictSame(waitingLines(records[0]), ['await new Promise(() => {})'])
})

t.test('a healthy program gets no warning', async (t) => {
  const STUCK = `void (async () => { await new Promise(() => {}) })()`
  const programs = {
    idle: `
      import { EventEmitter, on, once } from 'node:events'
      import net from 'node:net'
      import { setTimeout as sleep } from 'node:timers/promises'
      const bus = new EventEmitter()
      const never = () => new Promise(() => {})
      async function inner() {
        await never()
      }
      async function loser() {
        await inner()
      }
      async function slow() {
        await never()
      }
      async function* jobs() {
        yield await never()
      }
      async function consume(items) {
        for await (const item of items) console.log(item)
      }
      async function work() {
        while (true) {
          const job = await never()
        }
      }
      async function refresh() {
        await sleep(1e6, null, { ref: false })
      }
      async function serve() {
        const server = net.createServer().listen(0, '127.0.0.1').unref()
        await once(server, 'close')
      }
      never().then(console.log)
      consume(on(bus, 'job')), consume(jobs()), work(), refresh(), serve()
      await Promise.race([loser(), loser().finally(() => {}), Promise.resolve().then(loser), never(), 1])
      await sleep(1)
      await new Promise((resolve) => (setImmediate(resolve), slow().then(resolve)))`,
    'finished by a beforeExit listener': `
      void (async () => { await new Promise((resolve) => process.once('beforeExit', resolve)) })()`,
    'finished after thousands of other promises': `
      void (async () => { await new Promise((resolve) => setImmediate(resolve)) })()
      for (let count = 0; count < 4096; count++) Promise.resolve()`,
    'process.exit()': `${STUCK}; process.on('beforeExit', () => process.exit())`,
    signal: `
      const timer = setInterval(() => {}, 1e6)
      process.once('SIGTERM', () => clearInterval(timer))
      const { captureOrigins } = await import('lastword')
      captureOrigins({ deep: true })
      ${STUCK}
      process.kill(process.pid, 'SIGTERM')`,
  }
  for (const [name, source] of Object.entries(programs)) {
    const { exitCode, stdout, stderr } = await runProgram(t, source, name === 'signal' ? {} : DEEP)
    t.strictSame([exitCode, stdout, stderr], [0, '', ''], name)
  }
})

t.test(
  'a library that throws from more than ten calls deep leaves the line of its caller',
  async (t) => {
    const { records } = await runProgram(
      t,
      `import { captureOrigins, createLogger } from 'lastword'
    import parse from 'parser'
    captureOrigins({ deep: true })
    async function load() { await null; parse(20) }
    await load().catch((error) => createLogger().exception(error))`,
      {
        files: {
          'node_modules/parser/index.js':
            'module.exports = (n) => (n ? [module.exports(n - 1)] : null.x)',
        },
      },
    )
    t.equal(records[0].err.frames.findLast(({ inApp }) => inApp)?.function, 'load')
  },
)
