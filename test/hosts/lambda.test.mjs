// withLambda() in a process that is frozen between calls and killed at a timeout.
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { build } from 'esbuild'
import t from 'tap'
import { hasAll, matchAll } from '../support/match.mjs'
import { project, scratch } from '../support/process.mjs'
import { startReceiver, sum } from '../transports/remote/support.mjs'
import { checkHost, setUpLines, WORK } from './checks.mjs'
import { startFunction } from './lambda/service.mjs'

// Most of the time here is spent waiting for a timeout.
t.jobs = 4

/** From version 4, AWS's client takes no callback and listens for no crash. Its program is not in bin/. */
const isVersion4 = /(?<!bin)\/index\.mjs$/.test(process.env.LAMBDA_RIC ?? '')
const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`
/** The waits are generous, so that a busy machine fails no test. */
const PATIENT = '{ flushMs: 60_000, timeoutMarginMs: 3000 }'
const TIMEOUT_MS = 12_000

const guide = setUpLines(t, 'lambda.md').code.replace('access: true', `$&, ...${PATIENT}`)

async function startWith(t, source, { answer, hook = '', capture = '', local = '' } = {}) {
  const hooks = await startReceiver(t, answer)
  const app = `
    import { addContext, captureProcess, createLogger } from 'lastword'
    import { withLambda } from 'lastword/lambda'
    import { stdout, webhook } from 'lastword/transports'
    const alerts = webhook({ url: '${hooks.hook}', ${hook} })
    const log = createLogger({ timeoutMs: 60_000, transports: [stdout({ ${local} }), alerts] })
    captureProcess({ ${capture} })
    ${source}`
  return { hooks, app: await startFunction(t, project(t, { 'app.mjs': app })) }
}

const FAILING = `export const handler = withLambda(async ({ fails }) => {
  if (fails) throw new Error('sold out')
}, ${PATIENT})`

t.test('the shared checks, behind an HTTP API', async (t) => {
  const hooks = await startReceiver(t)
  const source = `${guide}
    import { addContext, AppError } from 'lastword'
    ${WORK}
    const routes = {
      ok() {},
      throw() { throw new Error('sync failure') },
      async reject(id) {
        await new Promise((resolve) => setTimeout(resolve, 1))
        addContext({ userId: id })
        throw new Error('async failure')
      },
      expected() { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) },
      context: (id) => contextWork(id, 1),
      async slow() {
        const connection = setInterval(() => {}, 1000)
        await slowWork()
        clearInterval(connection)
      },
    }
    function handleOrder({ rawPath }) {
      const [, name, id] = rawPath.split('/')
      return Promise.resolve(routes[name](id)).then(() => ({ statusCode: 200 }))
    }`
  await checkHost(t, {
    start: (t) => startFunction(t, project(t, { 'app.mjs': source }), { ALERT_URL: hooks.hook }),
    async request(app, url) {
      const [rawPath, rawQueryString] = url.split('?')
      const routeKey = `GET /${rawPath.split('/')[1]}/{id}`
      const requestContext = { http: { method: 'GET' } }
      const { response } = await app.invoke({ rawPath, rawQueryString, routeKey, requestContext })
      // The runtime never ends by itself: Lambda follows SIGTERM with SIGKILL.
      if (url === '/slow/7') await app.end()
      return { status: response ? JSON.parse(response).statusCode : 500 }
    },
    route: (name) => `/${name}/{id}`,
    statuses: { expected: 500 },
    problems: false,
    ownError: false,
    serial: true,
    ending: { signal: 'SIGKILL' },
  })
})

t.test("the guide's lines work in a minified bundle, with no node_modules", async (t) => {
  const hooks = await startReceiver(t)
  const cwd = scratch(t)
  const contents = `${guide}
    async function handleOrder({ fails }) {
      if (fails) throw new RangeError('sold out')
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)
    }`
  await build({
    stdin: { contents, resolveDir: project(t) },
    outfile: path.join(cwd, 'app.mjs'),
    ...{ bundle: true, minify: true, keepNames: true, platform: 'node', format: 'esm' },
    banner: { js: REQUIRE },
  })
  const app = await startFunction(t, cwd, { ALERT_URL: hooks.hook })
  const { id, error } = await app.invoke({ fails: true })
  t.match(error, { errorType: 'RangeError', errorMessage: 'sold out' })
  hasAll(t, hooks.bodies, [
    { title: 'RangeError: sold out', record: { reqId: id, coldStart: true } },
  ])
  await app.invoke({}, TIMEOUT_MS)
  t.hasStrict(hooks.bodies[1]?.record, { blocked: true, coldStart: false })
})

t.test('30 equal errors are one alert, and SIGTERM sends their count', async (t) => {
  const source = FAILING.replace(
    "throw new Error('sold out')",
    "log.error('sold out'), await log.flush()",
  )
  const { app, hooks } = await startWith(t, source, { hook: 'windowMs: 600_000' })
  for (let call = 0; call < 30; call++) await app.invoke({ fails: true })
  hasAll(t, hooks.bodies, [{ count: 1 }])
  await app.end('SIGTERM')
  hasAll(t, hooks.bodies, [{ count: 1 }, { count: 29 }])
})

t.test('a window that ends during a freeze sends its count with the next call', async (t) => {
  const { app, hooks } = await startWith(t, FAILING, { hook: 'windowMs: 2000' })
  for (let call = 0; call < 5; call++) await app.invoke({ fails: true })
  await sleep(2100)
  await app.invoke({})
  t.equal(sum(hooks.bodies.map(({ count }) => count)), 5)
})

t.test('an alert that a receiver has refused arrives during later calls', async (t) => {
  let status = 503
  const source = FAILING.replace('60_000', '300')
  const { app, hooks } = await startWith(t, source, { answer: () => [status] })
  t.match((await app.invoke({ fails: true })).error, { errorMessage: 'sold out' })
  while (hooks.requests.length === 0) await app.invoke({})
  status = 200
  const refused = hooks.requests.length
  while (hooks.requests.length === refused) await app.invoke({})
  t.equal(new Set(hooks.bodies.map(({ id }) => id)).size, 1)
  t.match((await app.end()).records[1], { transport: 'webhook', level: 50 })
})

for (const [name, body, expected, capture] of [
  ['awaits', 'await sleep(1e6)', { waitingFor: { Timeout: 1 }, err: { site: { kind: 'logged' } } }],
  [
    'awaits, with deep origins',
    'await query()',
    { place: /sleep\(1e6\)/ },
    'origins: { deep: true }',
  ],
  ['blocks', 'Atomics.wait(cell, 0, 0)', { blocked: true, place: /Atomics\.wait/ }],
]) {
  t.test(`the timeout of a handler that ${name} has a record and an alert`, async (t) => {
    const source = `import { setTimeout as sleep } from 'node:timers/promises'
      const cell = new Int32Array(new SharedArrayBuffer(4))
      async function query() {
        await sleep(1e6)
      }
      export const handler = withLambda(async ({ fails }) => {
        if (fails) throw new Error('sold out')
        addContext({ userId: 7 })
        ${body}
      }, ${PATIENT})`
    const { app, hooks } = await startWith(t, source, { capture, local: 'buffer: true' })
    for (let call = 0; call < 3; call++) await app.invoke({ fails: true })
    const { id } = await app.invoke({}, TIMEOUT_MS)
    const { records, signal } = await app.end()
    t.same([signal, records.length], ['SIGKILL', 4])
    const { err } = records[3]
    const place = err.frames.findLast(({ inApp }) => inApp)?.source
    t.hasStrict(records[3], { level: 50, origin: 'lambda', reqId: id, userId: 7 })
    t.match({ ...records[3], place }, expected)
    matchAll(t, hooks.bodies, [{ count: 1 }, { title: /^InvocationTimeout/ }, { count: 2 }])
  })
}

t.test('the timeout of a handler in a native call has a record', async (t) => {
  const source = `import { execFileSync } from 'node:child_process'
    import { readFileSync } from 'node:fs'
    execFileSync('mkfifo', ['pipe'])
    export const handler = withLambda(async () => readFileSync('pipe'), ${PATIENT})`
  const { app } = await startWith(t, source)
  const { id } = await app.invoke({}, TIMEOUT_MS)
  const expected = { level: 50, origin: 'lambda', reqId: id, err: { type: 'InvocationTimeout' } }
  hasAll(t, (await app.end()).records, [expected])
})

t.test('a call that has answered is not taken for a timeout after a freeze', async (t) => {
  const { app } = await startWith(t, FAILING)
  await app.invoke({})
  await app.invoke({}, 4000)
  await sleep(4000)
  t.equal((await app.invoke({})).response, 'null')
  t.same((await app.end()).records, [])
})

t.test('a callback handler', { skip: isVersion4 }, async (t) => {
  const source = `export const handler = withLambda(({ how }, context, callback) => {
    log.info('began')
    addContext({ [how]: true })
    if (how === 'fails') return void setTimeout(callback, 1, new Error('sold out'))
    if (how === 'succeeds') return void setTimeout(context.succeed, 1, 'by context')
    callback(null, 'by callback')
    setTimeout(() => log.error('afterwards'), how === 'lingers' ? 1e6 : 1)
  }, ${PATIENT})`
  const { app, hooks } = await startWith(t, source, { local: 'buffer: true' })
  t.match((await app.invoke({ how: 'fails' })).error, { errorMessage: 'sold out' })
  t.equal(hooks.bodies.length, 1)
  t.equal((await app.invoke({ how: 'succeeds' })).response, '"by context"')
  t.equal((await app.invoke({ how: 'answers' })).response, '"by callback"')
  t.equal(hooks.bodies.length, 2)
  await app.invoke({ how: 'lingers' }, TIMEOUT_MS)
  const began = { msg: 'began', fails: undefined, succeeds: undefined, answers: undefined }
  hasAll(t, (await app.end()).records, [
    ...[began, { msg: 'sold out', fails: true }, began, began, { msg: 'afterwards' }, began],
    { err: { type: 'InvocationTimeout' }, waitingFor: { Timeout: 1 } },
  ])
})

for (const [outer, inner] of [
  ['withLambda', 'awslambda.streamifyResponse'],
  ['awslambda.streamifyResponse', 'withLambda'],
]) {
  t.test(`${outer}(${inner}()) streams`, async (t) => {
    const source = `export const handler = ${outer}(${inner}(async (event, stream) => {
      stream.write('first, ')
      setTimeout(() => {
        log.error('late')
        stream.end('second')
      }, 10)
    }, ${PATIENT}), ${PATIENT})`
    const { app, hooks } = await startWith(t, source)
    const { id, response } = await app.invoke({})
    t.equal(response, 'first, second')
    hasAll(t, hooks.bodies, [{ title: 'late', record: { reqId: id } }])
  })
}

for (const [origin, exitCode, crash] of [
  ['uncaughtException', 129, "setTimeout(() => { throw new Error('astray') })"],
  ['unhandledRejection', 128, "Promise.reject(new Error('astray'))"],
]) {
  t.test(`an ${origin} has one record and one alert, and the runtime reports it`, async (t) => {
    const source = `export const handler = withLambda(async ({ fails }) => {
      if (fails) throw new Error('sold out')
      ${crash}
      await new Promise((resolve) => setTimeout(resolve, 1e6))
    }, ${PATIENT})`
    const { app, hooks } = await startWith(t, source, { capture: 'console: true' })
    await app.invoke({ fails: true })
    const { id, error } = await app.invoke({})
    const run = await app.end()
    if (!isVersion4) t.match(error.errorMessage, 'astray')
    t.equal(run.exitCode, isVersion4 ? 1 : exitCode)
    hasAll(t, run.records, [{ origin: 'lambda' }, { level: 60, origin, reqId: id }])
    hasAll(t, hooks.bodies, [{ title: 'Error: sold out' }, { title: 'Error: astray' }])
  })
}
