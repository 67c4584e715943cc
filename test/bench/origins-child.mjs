// One side of origins.mjs, in a process of its own: node origins-child.mjs WORK MODE [CLIENT PORT]
import http from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import Fastify from 'fastify'
import { captureMemory, captureOrigins, createLogger } from 'lastword'
import { file } from 'lastword/transports'

const MODES = {
  none() {},
  origins: () => captureOrigins(),
  deep: () => captureOrigins({ deep: true }),
  memory: () => captureMemory(),
}

const CLIENTS = {
  http: (url) =>
    new Promise((resolve, reject) => {
      const request = http.get(url, (response) => {
        let text = ''
        response.on('data', (chunk) => (text += chunk)).on('end', () => resolve(JSON.parse(text)))
      })
      request.on('error', reject)
    }),
  fetch: async (url) => (await fetch(url)).json(),
}

const AWAITS = 100_000

function cpuMicros() {
  const { user, system } = process.cpuUsage()
  return user + system
}

const WORK = {
  /** Fastify logs twice for each request, as it does by default. */
  async serve(client, port) {
    const app = Fastify({ loggerInstance: log })
    app.get('/', async () => await CLIENTS[client](`http://127.0.0.1:${port}/prices`))
    await app.listen({ host: '127.0.0.1', port: 0 })
    process.on('message', () => process.send(cpuMicros())).send(app.server.address().port)
  },

  async await() {
    const [settled, call] = [Promise.resolve(), async () => {}]
    const loops = {
      async 'a promise'() {
        for (let n = 0; n < 100; n++) await settled
      },
      async 'a call of an async function'() {
        for (let n = 0; n < 100; n++) await call()
      },
    }
    const micros = {}
    for (const [name, loop] of Object.entries(loops)) {
      const before = cpuMicros()
      for (let done = 0; done < AWAITS; done += 100) await loop().then(nextTurn)
      micros[name] = (cpuMicros() - before) / AWAITS
    }
    process.send(micros)
  },

  /** Each request starts from the end of the last, and one in a thousand fails and is logged. */
  async requests(port) {
    const to = (path) => ({ host: '127.0.0.1', port, path })
    process.on('message', async (left) => {
      async function sendAll() {
        while (left-- > 0) {
          try {
            await CLIENTS.http(to(left % 1000 === 0 ? '/reset' : '/'))
          } catch (error) {
            log.exception(error)
            // As a timeout does, this leaves a promise that never settles.
            await Promise.race([new Promise(() => {}), nextTurn()])
          }
        }
      }
      await Promise.all(Array.from({ length: 20 }, sendAll))
      await nextTurn()
      globalThis.gc()
      process.send(process.memoryUsage().heapUsed / 2 ** 20)
    })
    process.send('ready')
  },
}

const [work, mode, ...rest] = process.argv.slice(2)
const log = createLogger({ transports: [file({ path: '/dev/null' })] })
MODES[mode]()
process.on('disconnect', () => process.exit())
await WORK[work](...rest)
