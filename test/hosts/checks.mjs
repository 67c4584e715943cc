// The checks that every host passes, as a real child process. A test calls checkHost(t, host).
//
// THE APP is set up by the lines of its guide (setUpLines()), with `access: true`, and logs JSON to
// stdout or to wherever `records()` reads. It has captureProcess() or captureSignals(), and on
// SIGTERM it finishes the requests that are under way. It has these GET routes, where `:id` is any
// text. Each throw stands on one line with its message, in a file of the application.
//
//   /ok/:id        answers 200
//   /throw/:id     throw new Error('sync failure')
//   /reject/:id    awaits a timer, addContext({ userId: id }), throw new Error('async failure')
//   /expected/:id  throw new AppError('no such order', { status: 404, code: 'NO_ORDER' })
//   /own/:id       throws the host's own kind of error for a 403, with the message 'keep out'
//   /context/:id   log.info({ id }, 'before'), addContext({ userId: id }), waits until 100 requests
//                  have come this far, log.info({ id }, 'after'), answers 200
//   /slow/:id      log.info('slow began'), waits for SIGTERM, log.info('slow ended'), answers 200
//
// WORK below is the source of the last two, for an app to include.
//
// THE HOST is an object:
//
//   start(t)       Starts the app and gives what start() of support/process.mjs gives. The app
//                  prints `listening on PORT` to stderr, unless the host has a request() of its own.
//                  Whatever else the result holds is there for request() and records().
//   request(app, path)   Optional. Gives { status, text }. The default is a GET on 127.0.0.1.
//   records(app)   Optional. The records so far. The default is the JSON lines of stdout.
//   route(name)    Optional. The `route` of /name/:id in a record. The default is that pattern.
//   problems       false if the bodies of error replies are not lastword's problem+json.
//   statuses       Optional. For a host that answers otherwise, such as { expected: 500 }.
//   ownError       false if the host has no kind of error of its own, and so no /own/:id.
//   serial         true if it takes one request at a time. /context/:id then waits for no others.
//   quiet          false if the host prints to stderr by itself.
//   ending         Optional. How the process ends. The default is { exitCode: 0, signal: null }.
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { createRequire } from 'node:module'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { hasAll, matchAll } from '../support/match.mjs'
import { node, project, root, start } from '../support/process.mjs'
import { compile, complaints } from '../support/typescript.mjs'

export const CONCURRENT = 100

const MAX_SET_UP_LINES = 3
const RECORD_DEADLINE_MS = 60_000

/** Defines `contextWork(id)` and `slowWork()`. It needs `log` and `addContext` in scope. */
export const WORK = `
  const waiting = []
  async function contextWork(id, together = ${CONCURRENT}) {
    log.info({ id }, 'before')
    addContext({ userId: id })
    await new Promise((resolve) => {
      if (waiting.push(resolve) >= together) for (const go of waiting.splice(0).reverse()) go()
    })
    log.info({ id }, 'after')
  }
  async function slowWork() {
    const signalled = new Promise((resolve) => process.once('SIGTERM', resolve))
    log.info('slow began')
    await signalled
    await new Promise((resolve) => setTimeout(resolve, 20))
    log.info('slow ended')
  }`

/**
 * Reads a code block of a guide in docs/: the first after the text `after`. It gives the whole as
 * `code`, and apart its `imports` and its other `lines`. Of those, the set-up is what uses or
 * re-exports a name of lastword's, and this asserts that it takes one to three lines.
 */
export function setUpLines(t, guide, after = '## Set-up') {
  const page = fs.readFileSync(path.join(root, 'docs', guide), 'utf8')
  if (!page.includes(after)) throw new Error(`${guide} does not have "${after}"`)
  const [, code] = /^```\w+.*\n([^]*?)^```/m.exec(page.slice(page.indexOf(after)))
  const all = code.split('\n').filter((line) => !/^\s*(\/\/.*)?$/.test(line))
  const imports = all.filter((line) => line.startsWith('import '))
  const lines = all.filter((line) => !imports.includes(line))
  const names = imports.flatMap(
    (line) => /\{(.*)\} from 'lastword/.exec(line)?.[1].match(/\w+/g) ?? [],
  )
  const ours = new RegExp(`\\b(${['lastword', ...names].join('|')})\\b`)
  const setUp = lines.filter((line) => ours.test(line))
  t.ok(setUp.length > 0 && setUp.length <= MAX_SET_UP_LINES, `${guide} sets up in three lines`, {
    setUp,
  })
  return { code, imports, lines, setUp }
}

/** A project() in which these packages of test/hosts resolve too. `{ koa: 'koa2' }` is an alias. */
export function hostProject(t, files, packages = {}) {
  const dir = project(t, files)
  for (const [name, installed] of Object.entries(packages)) {
    const link = path.join(dir, 'node_modules', name)
    fs.mkdirSync(path.dirname(link), { recursive: true })
    fs.symlinkSync(path.resolve(import.meta.dirname, 'node_modules', installed), link)
  }
  return dir
}

/** Starts `source` as an app in a hostProject(). */
export const startApp = (t, source, packages) =>
  start(t, node, ['app.mjs'], { cwd: hostProject(t, { 'app.mjs': source }, packages) })

/** Loads an entry point into the test itself. Its name does not resolve from this folder's package. */
export const load = createRequire(path.join(root, 'package.json'))

/** What TypeScript says of `source` in a hostProject(). */
export function typeErrors(t, source, packages) {
  const file = path.join(hostProject(t, { 'app.mts': source }, packages), 'app.mts')
  return complaints(compile([file], { module: 'node16', skipLibCheck: true }))
}

async function get(app, path) {
  const [, port] = await app.printed(/listening on (\d+)\n/, 'stderr')
  const request = http.get({ host: '127.0.0.1', port, path, agent: false })
  const [response] = await once(request, 'response')
  return { status: response.statusCode, headers: response.headers, text: await text(response) }
}

/** The whole JSON lines that a child has printed. A host may print text of its own between them. */
async function printedRecords(app) {
  const [printed] = await app.printed(/^[^]*/)
  const lines = printed.split('\n').slice(0, -1)
  return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line))
}

/** The frame of the application that a record points at. */
const placeOf = ({ err }) =>
  [...(err?.site?.frames ?? []), ...(err?.frames ?? [])].findLast((frame) => frame.inApp)

/** Runs every check on one process. Records are counted once it has ended, so a late one counts. */
export async function checkHost(t, host) {
  const { request = get, records = printedRecords, route = (name) => `/${name}/:id` } = host
  const statuses = { ok: 200, throw: 500, reject: 500, expected: 404, own: 403, ...host.statuses }
  if (host.ownError === false) delete statuses.own
  const app = await host.start(t)

  const replies = {}
  for (const name of Object.keys(statuses))
    replies[name] = await request(app, `/${name}/7?token=hunter2`)

  const ids = Array.from({ length: CONCURRENT }, (_, index) => `user${index}`)
  const crowd = []
  for (const id of ids) {
    const reply = request(app, `/context/${id}`)
    crowd.push(host.serial ? await reply : reply)
  }
  const crowdReplies = await Promise.all(crowd)

  const slow = request(app, '/slow/7')
  const deadline = Date.now() + RECORD_DEADLINE_MS
  while (!(await records(app)).some(({ msg }) => msg === 'slow began')) {
    if (Date.now() > deadline) throw new Error('/slow/7 did not begin')
    await sleep(10)
  }
  app.child.kill('SIGTERM')
  const slowReply = await slow
  const run = await app.ended
  const all = await records(app)

  /** Every record of the request for a path, whether it names the URL or only shares the id. */
  function recordsOf(path) {
    const named = all.filter(({ url }) => url?.split('?')[0] === path)
    return all.filter((one) => named.some(({ reqId }) => reqId === one.reqId))
  }

  function checkRequest(t, name, expected) {
    const status = statuses[name]
    const found = recordsOf(`/${name}/7`)
    t.equal(replies[name].status, status)
    hasAll(t, found, [{ method: 'GET', url: `/${name}/7?token=[Redacted]`, status, ...expected }])
    t.equal(found[0]?.route, route(name))
    t.ok(found[0]?.durationMs >= 0, 'it has a duration')
    return found[0] ?? {}
  }

  function checkFailure(t, name, message, expected) {
    const level = statuses[name] < 500 ? 40 : 50
    const record = checkRequest(t, name, { level, err: { message }, ...expected })
    t.match(placeOf(record)?.source, message, "it points at the application's line")
    t.equal(
      all.filter((one) => JSON.stringify(one.err ?? one.msg)?.includes(`"${message}"`)).length,
      1,
    )
    return record
  }

  function checkProblem(t, name, { reqId }, fields) {
    if (host.problems === false) return
    t.hasStrict(JSON.parse(replies[name].text), {
      status: statuses[name],
      requestId: reqId,
      ...fields,
    })
  }

  await t.test('a request has one access record', async (t) => {
    t.equal(checkRequest(t, 'ok', { level: 30 }).err, undefined)
  })

  await t.test('a throw has one record', async (t) => {
    checkProblem(t, 'throw', checkFailure(t, 'throw', 'sync failure'), { detail: undefined })
  })

  await t.test('an async throw has one record, with what the route had added', async (t) => {
    const record = checkFailure(t, 'reject', 'async failure', { userId: '7' })
    checkProblem(t, 'reject', record, { detail: undefined })
  })

  await t.test('an expected error has one record, and keeps its status', async (t) => {
    const record = checkFailure(t, 'expected', 'no such order')
    checkProblem(t, 'expected', record, { detail: 'no such order', code: 'NO_ORDER' })
    if (host.ownError === false) return
    checkFailure(t, 'own', 'keep out')
    if (host.problems !== false) t.match(replies.own.text, 'keep out')
  })

  await t.test(`each of ${CONCURRENT} requests keeps its own context`, async (t) => {
    t.strictSame(
      crowdReplies.map(({ status }) => status),
      ids.map(() => 200),
    )
    const seen = (id) =>
      recordsOf(`/context/${id}`).map((one) => [one.id ?? one.status, one.userId, one.route])
    const wanted = (id) => [
      [id, undefined, undefined],
      [id, id, undefined],
      [200, id, route('context')],
    ]
    t.strictSame(ids.map(seen), ids.map(wanted))
    t.equal(
      all.filter((one) => 'userId' in one).length,
      2 * CONCURRENT + 1,
      'no other record has a user',
    )
  })

  await t.test('SIGTERM lets a request finish, and the log says why it ended', async (t) => {
    t.equal(slowReply.status, 200)
    matchAll(t, recordsOf('/slow/7'), [
      { msg: 'slow began' },
      { msg: 'slow ended' },
      { status: 200 },
    ])
    hasAll(
      t,
      all.filter(({ origin }) => origin === 'signal'),
      [{ level: 40, signal: 'SIGTERM' }],
    )
    t.hasStrict(run, host.ending ?? { exitCode: 0, signal: null })
  })

  await t.test('nothing else is reported', async (t) => {
    const failures = Object.values(statuses).filter((status) => status >= 400)
    t.equal(all.filter(({ level }) => level >= 40).length, failures.length + 1)
    t.notMatch(JSON.stringify(all), 'hunter2')
    if (host.quiet !== false) t.equal(run.stderr.replace(/listening on \d+\n/, ''), '')
  })
  return { records: all, run }
}
