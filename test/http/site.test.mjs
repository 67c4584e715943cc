import fs from 'node:fs'
import Fastify from 'fastify'
import { errorHandler } from 'lastword/express'
import { errorPlugin } from 'lastword/fastify'
import { handle } from 'lastword/http'
import t from 'tap'
import { ask, EXPRESSES, listen, listenFastify, testLogger } from './support.mjs'

const read = () => new Promise((_, reject) => fs.readFile('/no/such/file', reject))

const first = (_request, _response) => read()
const second = (_request, _response) => read()

const functionsOf = (records) => records.map(({ err }) => err.site.frames.at(-1).function)

async function checkRoutes(t, url, records) {
  for (const path of ['/first', '/second', '/first']) await ask(url + path)
  await ask(`${url}/second`, { method: 'HEAD' })
  t.strictSame(functionsOf(records), ['first', 'second', 'first', 'second'])
  t.equal(new Set(records.map(({ err }) => err.fingerprint)).size, 2)
}

for (const [name, express] of Object.entries(EXPRESSES)) {
  t.test(`${name}: the site is the route, behind its middleware and wrapper`, async (t) => {
    const { logger, records } = testLogger()
    const wrap = (route) => (request, response, next) => route(request, response).catch(next)
    const pass = (_request, _response, next) => next()
    const app = express()
      .get('/first', pass, wrap(first))
      .get('/second', name === 'Express 5' ? second : wrap(second))
      .use((_request, _response, next) => fs.readFile('/no/such/file', (error) => next(error)))
      .use(errorHandler({ logger }))
    const url = await listen(t, app)
    await checkRoutes(t, url, records)
    await ask(`${url}/middleware`)
    t.equal(records.length, 5)
    t.match(records[4].err.site.frames.at(-1).source, 'next(error)')
  })
}

t.test('Fastify: the site is the route', async (t) => {
  const { logger, records } = testLogger()
  const app = await Fastify().register(errorPlugin, { logger })
  app.get('/first', first).get('/second', { config: { a: 1 } }, second)
  await checkRoutes(t, await listenFastify(t, app), records)
})

t.test('node:http: the site is the listener, on the debug page too', async (t) => {
  const { logger, records } = testLogger()
  const url = await listen(t, handle(first, { logger, debug: true }))
  const { text } = await ask(url, { headers: { accept: 'text/html' } })
  t.strictSame(functionsOf(records), ['first'])
  t.match(text, /class="caption">Logged at<.*class="function">first</s)
  t.notMatch(text, '<dt>site')
})
