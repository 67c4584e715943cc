import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import axios from 'axios'
import { createLogger, serializeException } from 'lastword'
import { sentry, webhook } from 'lastword/transports'
import t from 'tap'
import { groupsOf, logOf } from '../cli/support.mjs'
import { caught, recording } from '../support/logger.mjs'
import { startReceiver } from '../transports/remote/support.mjs'
import { errorOf, KNOWN_FAULTS } from './known-faults.mjs'

const printOf = (error) => serializeException(error).fingerprint
const countGroups = (errors) => new Set(errors.map(printOf)).size
const listOf = (length, item) => Array.from({ length }, (_, index) => item(index + 1)).join(', ')

t.test('a fault that the first release grouped well keeps its fingerprint', async (t) => {
  const expected = fs.readFileSync(new URL('expected/fingerprints.json', import.meta.url))
  const found = KNOWN_FAULTS.map((error) => [
    error.message ?? error,
    serializeException(error).fingerprint,
  ])
  t.strictSame(Object.fromEntries(found), JSON.parse(expected))
})

t.test('each HTTP status is a group', async (t) => {
  const server = http.createServer((req, res) => res.writeHead(Number(req.url.slice(1))).end())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  const statuses = [400, 401, 404, 404, 429, 500]
  const url = `http://127.0.0.1:${server.address().port}`
  const call = (status) => axios.get(`${url}/${status}`, { proxy: false }).catch((error) => error)
  t.equal(countGroups(await Promise.all(statuses.map(call))), 5, 'axios')

  const holders = {
    status: (status) => ({ status }),
    statusCode: (status) => ({ statusCode: String(status) }),
    response: (status) => ({ response: new Response('', { status }) }),
    $metadata: (httpStatusCode) => ({ $metadata: { httpStatusCode } }),
  }
  for (const [name, fields] of Object.entries(holders)) {
    t.equal(countGroups(statuses.map((status) => errorOf('refused', fields(status)))), 5, name)
  }
  const refusal = (status) => status >= 400 && Object.assign(new Error('refused'), { status })
  t.equal(countGroups(statuses.map(refusal)), 5, 'one of them is written in the line')
  t.equal(countGroups(statuses.map((status) => ({ status }))), 5, 'a value that is no error')
})

const postgres = (message, fields) => errorOf(message, { code: '23505', ...fields })
const mysql = (message) => errorOf(message, { code: 'ER_X', sqlState: '23000' })
const unique = (name) => `duplicate key value violates unique constraint "${name}"`

t.test('each constraint, table and column of a database is a group', async (t) => {
  const failures = [
    (name) => postgres(unique(name)),
    (name) => postgres(`relation "${name}" does not exist`),
    (name) => postgres(`column "${name}" does not exist`),
    (name) => postgres(`verletzt Unique-Constraint »${name}«`, { constraint: name }),
    (name) => postgres(`select * from "${name}" - permission denied`),
    (name) =>
      postgres(`insert into "t" values (${listOf(9000, (n) => `$${n}`)}) - ${unique(name)}`),
    (name) => mysql(`Duplicate entry 'alice' for key 'users.${name}'`),
    (name) => mysql(`Table 'shop.${name}' doesn't exist`),
    (name) => errorOf(`no such table: ${name}`, { code: 'SQLITE_ERROR' }),
    (name) => errorOf(`E11000 duplicate key error index: ${name}_1 dup key: { : "x" }`),
    (name) => errorOf(`Violation of UNIQUE KEY constraint '${name}'.`, { code: 'EREQUEST' }),
    (name) => errorOf('Invalid call', { name: 'PrismaClientError', meta: { target: [name] } }),
    (name) => errorOf('Validation error', { sql: '', parent: postgres(unique(name)) }),
    (name) => errorOf('cannot save', { cause: postgres(unique(name)) }),
  ]
  for (const fail of failures) {
    const errors = ['a', 'e', 'e', 'tab1', 'tab2'].map(fail)
    t.equal(countGroups(errors), 4, errors[0].message.slice(0, 60))
  }
})

t.test('input makes no group', async (t) => {
  const lengths = [1, 2, 3, 700]
  const names = ['alice', 'bob', '7']
  const drizzle = (rest) => errorOf(`Failed query: insert into "users" ("name") values ${rest}`)
  const kinds = {
    parameters: ['($1)\nparams: alice', '($1), ($2)\nparams: a - b,c', '($1)\nparams: [REDACTED]']
      .concat('($1)')
      .map(drizzle),
    'bound list': [...lengths, 20_000].map((length) =>
      postgres(`select * from "t" where "id" in (${listOf(length, (n) => `$${n}`)}) - timeout`),
    ),
    'values in a statement': ['alice', 'a - b'].map((name) =>
      mysql(`insert into \`t\` values ('${name}') - Duplicate entry '${name}' for key 'name'`),
    ),
    partitions: ['2026_01', '2026_02'].map((month) => postgres(unique(`events_${month}_pkey`))),
    'quoted list': lengths.map((length) => errorOf(`no ${listOf(length, () => '"x"')} here`)),
    placeholders: lengths.map((length) => errorOf(`bad (${listOf(length, () => '?')}) here`)),
    rows: lengths.map((length) => errorOf(`bad ${listOf(length, (n) => `(${n}, 'x')`)} here`)),
    'typographic quotes': names.map((name) => errorOf(`no “${name}”`)),
    paths: names.map((name) => errorOf(`404: GET https://x.test/api/v2/users/${name}?q=${name}.`)),
    'bare paths': names.map((name) => errorOf(`Route GET:/users/${name} not found`)),
    excerpts: names.map((name) => errorOf(`bad indentation (1:3)\n\n 1 | ${name}\n-----^`)),
    findings: [[{ path: 'a' }], [{ path: 'a', min: 1 }, { path: 'b' }]].map((issues) =>
      errorOf(JSON.stringify(issues, null, 2)),
    ),
  }
  for (const [name, errors] of Object.entries(kinds)) t.equal(countGroups(errors), 1, name)

  const texts = ['', '{', 'nope', 'undefined', '{"a":1}x', '"a', '{"a" 1}', '[1 2]', '-', '"\\x"']
  texts.push(
    '<html><body>Bad gateway</body></html>',
    `{"${'a'.repeat(30)}":x,"b":"${'c'.repeat(30)}"}`,
  )
  const failures = texts.map((text) => caught(() => JSON.parse(text)))
  t.equal(countGroups(failures), 1, 'JSON.parse')
  t.equal(countGroups(failures.map(({ message }) => errorOf(`bad config: ${message}`))), 1)
})

t.test("an error's own fingerprint decides", async (t) => {
  const own = (fingerprint, message = 'a') => printOf(errorOf(message, { fingerprint }))
  const long = 'x'.repeat(1000)
  t.equal(own('pay'), printOf(Object.assign(new TypeError('b'), { fingerprint: ['pay'] })))
  t.equal(own('pay'), printOf({ fingerprint: 'pay' }))
  const names = ['pay', ['pay', 1], ['pay', 2], ['pa', 'y'], `${long}a`, `${long}b`, '<b>\r\nX: y']
  const prints = [...names, undefined, ['{{ default }}', 'pay']].map((name) => own(name))
  prints.push(own(['{{ default }}', 'pay'], 'b'))
  t.equal(new Set(prints).size, prints.length)
  for (const print of prints) t.match(print, /^[\da-f]{12}$/)
  t.equal(own('0123456789ab'), '0123456789ab')
  for (const rubbish of ['', [], [{}], 7, null, {}, ['{{ default }}']]) t.equal(own(rubbish), own())

  const get = () => JSON.parse('{')
  t.equal(printOf(Object.defineProperty(errorOf('a'), 'fingerprint', { get })), own())
})

t.test('traceback.fingerprint gets masked data, once for each logged error', async (t) => {
  const seen = []
  const fingerprint = (err) => {
    seen.push(structuredClone(err))
    err.message = 'changed'
    log.exception(new Error('logged from within'))
    return err.cause?.code
  }
  const { log, records } = recording({ traceback: { fingerprint } })
  const cause = errorOf('down', { code: 'ECONNREFUSED' })
  log.exception(errorOf('a', { cause, password: 'hunter2' }))
  log.child({}).exception(errorOf('b', { cause }))
  log.exception(errorOf('c'))
  log.exception(errorOf('d', { cause, fingerprint: 'own' }))

  const [a, b, c, d] = records.map(({ err }) => err).filter(({ message }) => message.length === 1)
  t.equal(seen.length, 3)
  t.notMatch(JSON.stringify(seen), 'hunter2')
  t.equal(a.fingerprint, b.fingerprint)
  t.equal(a.cause.fingerprint, printOf(cause))
  t.strictSame([c, seen[2]], [serializeException(errorOf('c')), c])
  t.equal(d.fingerprint, printOf({ fingerprint: 'own' }))
})

t.test('a traceback.fingerprint that fails costs no record, and is reported', async (t) => {
  t.throws(
    () => createLogger({ traceback: { fingerprint: 'pay' } }),
    /"traceback.fingerprint" takes a function/,
  )
  const failing = [() => JSON.parse('{'), () => 7, () => ({}), () => Promise.reject(new Error('x'))]
  for (const fingerprint of failing) {
    const { log, records } = recording({ traceback: { fingerprint } })
    log.exception(errorOf('a'))
    t.equal(records.length, 1)
    t.equal(records[0].err.fingerprint, printOf(errorOf('a')))
    t.match(records[0].err.fingerprintError, /^traceback.fingerprint failed: ./)
  }
})

t.test('a chosen group holds for alerts, Sentry and the command', async (t) => {
  const [hooks, events] = [await startReceiver(t), await startReceiver(t)]
  const records = []
  const log = createLogger({
    traceback: { fingerprint: ({ code }) => code },
    // On a busy machine, the transports' thread may take longer than the default to start.
    timeoutMs: 60_000,
    transports: [
      { write: (line) => records.push(JSON.parse(line)) },
      webhook({ url: hooks.hook }),
      sentry({ dsn: events.dsn }),
    ],
  })
  log.exception(errorOf('declined', { code: 'pay\r\n<b>' }))
  log.exception(errorOf('expired', { fingerprint: ['pay\r\n<b>'] }))
  await log.close()

  const { fingerprint } = records[0].err
  t.strictSame(new Set(hooks.bodies.map((body) => body.fingerprint)), new Set([fingerprint]))
  t.strictSame(new Set(events.bodies.flatMap((body) => body.fingerprint)), new Set([fingerprint]))
  const fromPino = { level: 50, err: { message: 'lost', fingerprint: ['pay\r\n<b>'] } }
  const groups = await groupsOf(t, logOf(...records, fromPino))
  t.strictSame(
    groups.map((group) => [group.fingerprint, group.count]),
    [[fingerprint, 3]],
  )
})
