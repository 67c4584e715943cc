// One production build of one app, started twice. NEXT_BUILD_FLAGS and NEXT_CONFIG try other settings.
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { copyPackage } from '../support/copies.mjs'
import { hasAll } from '../support/match.mjs'
import { node, root, start } from '../support/process.mjs'
import { checkHost, setUpLines, WORK } from './checks.mjs'

t.setTimeout(900_000)

const { NEXT_BUILD_FLAGS = '', NEXT_CONFIG = '{}' } = process.env

const HEAD = `import { addContext, AppError, getLogger } from 'lastword'
import { notFound, redirect } from 'next/navigation'
const log = getLogger('app')
`
const route = (body, extra = '') => `${HEAD}${extra}
export async function GET(request, { params }) {
  const { id } = await params
  ${body}
  return new Response('done')
}`
const page = (body) => `${HEAD}
export default async function Page({ params }) {
  const { id } = await params
  ${body}
}`

const plain = setUpLines(t, 'next.md').code
const [, own] = /## Your own logger[^]*?```js\n([^]*?)```/.exec(
  fs.readFileSync(path.join(root, 'docs/next.md'), 'utf8'),
)

const FILES = {
  'package.json': '{}',
  'next.config.mjs': `const config = ${NEXT_CONFIG}
    export default { ...config, outputFileTracingRoot: ${JSON.stringify(root)}, experimental: { cpus: 1, ...config.experimental } }`,
  'plain.js': plain,
  'own.js': own,
  // The plain set-up waits for a line on stdin, so that a request can come in before it.
  'instrumentation.js': `import * as own from './own.js'
    import * as plain from './plain.js'
    export { onRequestError } from './plain.js'
    export async function register() {
      if (process.env.NEXT_RUNTIME !== 'nodejs' || !process.env.PLAIN) return own.register()
      await (await import('./first-request.js')).default
      plain.register()
    }`,
  'first-request.js': `const { subscribe } = process.getBuiltinModule('node:diagnostics_channel')
    export default new Promise((resolve) => subscribe('http.server.request.start', () => setImmediate(resolve)))
    console.log('waiting for a request')`,
  'middleware.js': `export const config = { matcher: '/guarded/:id' }
    export function middleware() { throw new Error('middleware failure') }`,
  'app/layout.js': `export default ({ children }) => <html><body>{children}</body></html>`,
  'app/ok/[id]/route.js': route(''),
  'app/throw/[id]/route.js': route(`throw new Error('sync failure')`),
  'app/reject/[id]/route.js': route(`await new Promise((resolve) => setTimeout(resolve, 1))
  addContext({ userId: id })
  throw new Error('async failure')`),
  'app/expected/[id]/route.js': route(
    `throw new AppError('no such order', { status: 404, code: 'NO_ORDER' })`,
  ),
  'app/context/[id]/route.js': route('await contextWork(id)', WORK),
  'app/slow/[id]/route.js': route('await slowWork()', WORK),
  'app/other/[id]/route.js': route(`if (id === 'redirect') redirect('/ok/1')
  if (id === 'missing') notFound()
  if (id === 'text') throw 'text failure'
  if (id === 'handled') console.error(new Error('handled failure'))
  if (id === 'left') {
    log.info('waiting for the client to leave')
    await new Promise((resolve) => request.signal.addEventListener('abort', resolve))
    await new Promise((resolve) => setTimeout(resolve, 1))
    throw new Error('late failure')
  }
  if (id === 'exit') { console.error(new Error('last failure')); process.exit(3) }
  if (id === 'stray') Promise.reject(new Error('stray failure'))`),
  'app/edge/[id]/route.js': `export const runtime = 'edge'
    export function GET() { throw new TypeError('edge failure') }`,
  'app/page/[id]/page.js': page(`if (id === 'redirect') redirect('/ok/1')
  if (id === 'missing') notFound()
  addContext({ userId: id })
  async function act(from) {
    'use server'
    if (from === 'script') throw new Error('action failure')
    throw new Error('form failure')
  }
  if (id === 'form' || id === 'action') return <form action={act} />
  throw new Error('component failure')`),
  'app/suspense/[id]/loading.js': `export default () => <p>loading</p>`,
  'app/suspense/[id]/page.js': page(`throw new Error('suspended failure')`),
}

// Turbopack follows no link out of its root, so the app lies where it finds Next and pino above it.
const cwd = fs.mkdtempSync(path.join(import.meta.dirname, 'next-app-'))
t.teardown(() => fs.rmSync(cwd, { recursive: true, force: true }))
copyPackage(path.join(cwd, 'node_modules/lastword'))
for (const [name, content] of Object.entries(FILES)) {
  fs.mkdirSync(path.dirname(path.join(cwd, name)), { recursive: true })
  fs.writeFileSync(path.join(cwd, name), content)
}

const bin = path.join(import.meta.dirname, 'node_modules/next/dist/bin/next')
const next = (t, args, env) =>
  start(t, node, [bin, ...args], { cwd, env: { NEXT_TELEMETRY_DISABLED: '1', ...env } })
const serve = (t, env) => next(t, ['start', '--hostname', '127.0.0.1', '--port', '0'], env)

const addressOf = async (app) => (await app.printed(/http:\/\/127\.0\.0\.1:\d+(?=\D)/))[0]

async function request(app, path) {
  const [response] = await once(
    http.get((await addressOf(app)) + path, { agent: false }),
    'response',
  )
  return { status: response.statusCode, headers: response.headers, text: await text(response) }
}

/** Calls the action of a page's form, as a browser does with JavaScript or without. */
async function submit(app, path, hasScript) {
  const [field, id] = /\$ACTION_ID_(\w+)/.exec((await request(app, path)).text)
  const form = new FormData()
  form.set(field, '')
  const origin = await addressOf(app)
  const headers = { origin, connection: 'close', ...(hasScript && { 'next-action': id }) }
  const body = hasScript ? '["script"]' : form
  const response = await fetch(origin + path, { method: 'POST', body, headers })
  return { status: response.status, text: await response.text() }
}

const build = await next(t, ['build', ...NEXT_BUILD_FLAGS.split(' ').filter(Boolean)]).ended
const printed = build.stdout + build.stderr
if (build.exitCode !== 0) throw new Error(printed)
t.notMatch(printed, /node_modules.lastword/, 'the build has no warning about lastword')

await t.test('the checks of every host, with a logger made in instrumentation.js', async (t) => {
  const { records } = await checkHost(t, {
    start: serve,
    request,
    route: (name) => `/${name}/[id]`,
    problems: false,
    statuses: { expected: 500 },
    ownError: false,
    ending: { exitCode: 143, signal: null },
  })
  t.strictSame([...new Set(records.map(({ service }) => service))], ['shop'])
})

for (const [title, env] of [
  ['with captureConsole()', {}],
  ['with the plain set-up', { PLAIN: '1' }],
]) {
  await t.test(title, async (t) => {
    const app = serve(t, env)
    if (env.PLAIN) await app.printed(/waiting for a request/)
    const replies = {}
    for (const path of [
      ...['/page/7', '/page/redirect', '/page/missing', '/suspense/7', '/edge/7', '/guarded/7'],
      ...['redirect', 'missing', 'text', 'handled', 'stray'].map((id) => `/other/${id}`),
    ])
      replies[path] = await request(app, path)
    replies['/page/action'] = await submit(app, '/page/action', true)
    replies['/page/form'] = await submit(app, '/page/form', false)
    const leaving = http.get(`${await addressOf(app)}/other/left`).on('error', () => {})
    await app.printed(/waiting for the client to leave/)
    leaving.destroy()
    await app.printed(/late failure/)
    await t.rejects(request(app, '/other/exit'))
    const { stdout, stderr } = await app.ended
    const lines = stdout.split('\n').filter((line) => line.startsWith('{'))
    const records = lines.map((line) => JSON.parse(line))
    const recordsOf = (path) => records.filter(({ url }) => url === path)

    function checkFailure(path, message, expected) {
      const found = recordsOf(path).filter(({ level }) => level > 30)
      const { status } = replies[path]
      hasAll(t, found, [{ level: 50, msg: message, status, ...expected }], path)
      t.equal(lines.filter((line) => JSON.parse(line).msg?.includes(message)).length, 1)
      t.ok(found[0]?.durationMs >= 0)
      const frame = found[0]?.err.frames?.findLast(({ inApp }) => inApp)
      if (message !== 'text failure') t.match(frame?.source, `Error('${message}')`)
      return { ...found[0], frame }
    }

    const PAGE = { route: '/page/[id]', status: 500 }
    const component = checkFailure('/page/7', 'component failure', {
      ...PAGE,
      routeType: 'render',
      userId: '7',
      reqId: replies['/page/7'].headers['x-request-id'],
    })
    t.equal(component.frame?.file, path.join(cwd, 'app/page/[id]/page.js'))
    t.match(component.digest, /^\d+/)
    t.match(replies['/page/7'].text, component.digest, 'the browser gets the same digest')
    const action = checkFailure('/page/action', 'action failure', { ...PAGE, routeType: 'action' })
    t.match(replies['/page/action'].text, `"digest":"${action.digest}"`)
    checkFailure('/page/form', 'form failure', PAGE)
    checkFailure('/suspense/7', 'suspended failure', { status: 200 })
    checkFailure('/other/text', 'text failure', { route: '/other/[id]' })
    t.equal(checkFailure('/edge/7', 'edge failure', { route: '/edge/[id]' }).err?.type, 'TypeError')
    checkFailure('/guarded/7', 'middleware failure')

    const { reqId } = records.find(({ msg }) => msg?.startsWith('waiting for the client'))
    const late = records.filter(({ err }) => err?.message === 'late failure')
    hasAll(t, late, [{ reqId, url: '/other/left', route: '/other/[id]' }])

    for (const kind of ['page', 'other']) {
      hasAll(t, recordsOf(`/${kind}/redirect`), [{ level: 30, status: 307 }])
      hasAll(t, recordsOf(`/${kind}/missing`), [{ level: 30, status: 404 }])
    }
    const others = records.filter(({ level, origin }) => level >= 50 && !/http|exit/.test(origin))
    if (env.PLAIN) {
      hasAll(t, others, [])
      t.match(stderr, 'handled failure', 'what is printed stays printed')
    } else {
      hasAll(t, others, [
        { origin: 'console', err: { message: 'handled failure' } },
        { origin: 'unhandledRejection', msg: 'stray failure' },
        { origin: 'console', err: { message: 'last failure' } },
      ])
    }
  })
}
