import { exec, spawn } from 'node:child_process'
import { tracingChannel } from 'node:diagnostics_channel'
import { EventEmitter, once } from 'node:events'
import { createRequire } from 'node:module'
import path from 'node:path'
import { promisify } from 'node:util'
import { serializeException, withContext } from 'lastword'
import t from 'tap'
import { caught, logged, recording } from '../support/logger.mjs'
import { project } from '../support/process.mjs'

// Put together here, so that no line of source in a record has it.
const PW = ['hunt', 'er2'].join('')
const failure = (message, fields) => Object.assign(new Error(message), fields)

t.test(
  'a live object within an error is named, and one that is logged on purpose is not',
  async (t) => {
    class Client {
      dsn = PW
      query() {}
    }
    class Facade {
      dsn = PW
      events = new EventEmitter()
    }
    class Account {
      dsn = PW
      async refresh() {}
    }
    class Order {
      id = 7
      total() {}
    }
    const live = {
      process: [process, '[process]'],
      env: [process.env, '[process.env]'],
      envCopy: [{ ...process.env, DB: PW }, '[process.env]'],
      global: [globalThis, '[globalThis]'],
      module: [await import('node:os'), '[Module]'],
      emitter: [Object.assign(new EventEmitter(), { dsn: PW }), '[EventEmitter]'],
      client: [new Client(), '[Client]'],
      facade: [new Facade(), '[Facade]'],
      account: [new Account(), '[Account]'],
      model: [{ dsn: PW, save() {}, toJSON: () => PW }, '[Object]'],
      data: [new Order(), { id: 7 }],
    }
    for (const [name, [value, shown]] of Object.entries(live)) {
      const { err, error } = logged({ err: failure('no', { a: [{ value }] }), error: { value } })
      t.strictSame([err.a[0].value, error.value], [shown, shown], name)
    }
    t.equal(logged({ client: new Client() }).client.dsn, PW)
  },
)

t.test('a certain shape is masked in every message and string', async (t) => {
  const cases = [
    [`connecting to postgres://app:${PW}@db/x`, 'connecting to postgres://[Redacted]@db/x'],
    [`Server=db;Password=${PW};Port=1`, 'Server=db;Password=[Redacted];Port=1'],
    ['ftp://a:b@c', 'ftp://[Redacted]@c'],
    ['https://ghp_16C7e42F292c@github.com/a', 'https://[Redacted]@github.com/a'],
    [`sent Bearer ${PW} twice`, 'sent Bearer [Redacted] twice'],
    ['authorization: bearer swordfish', 'authorization: bearer [Redacted]'],
    ['got "eyJhbGciOi.eyJzdWIiOi.c2ln"', 'got "[Redacted]"'],
    [`GET /a?page=2&api_key=${PW}`, 'GET /a?page=2&api_key=[Redacted]'],
    [`back to /#access_token=${PW}&a=1`, 'back to /#access_token=[Redacted]&a=1'],
    ['GET /callback?code=abc&state=xyz', 'GET /callback?code=[Redacted]&state=xyz'],
    [
      '-----BEGIN RSA PRIVATE KEY----- Proc-Type: 4,ENCRYPTED MIIE -----END RSA PRIVATE KEY-----',
      '-----BEGIN RSA PRIVATE KEY-----[Redacted]-----END RSA PRIVATE KEY-----',
    ],
  ]
  for (const [text, masked] of cases) {
    const { log, records } = recording()
    log.info(text)
    log.info({ a: text })
    log.info({ a: { n: 1, b: text } })
    log.info({ a: [text] })
    log.child({ a: text }).info('hi')
    withContext({ a: text }, () => log.info('hi'))
    const [plain, flat, nested, list, child, context] = records
    t.strictSame(
      [plain.msg, flat.a, nested.a.b, list.a[0], child.a, context.a],
      Array(6).fill(masked),
    )
  }
  const pools = new Map([[`redis://:${PW}@db`, 1]])
  t.strictSame(logged({ pools }).pools, { 'redis://[Redacted]@db': 1 })
  t.strictSame(logged({ req: { query: { code: 'abc', state: 'xyz' } } }).req.query, {
    code: '[Redacted]',
    state: 'xyz',
  })
})

t.test('a value is masked by the name beside it', async (t) => {
  const cases = [
    (v) => ['--user', 'ada', '--password', v],
    (v) => [`--api-key=${v}`],
    (v) => ['env', `DB_PASSWORD=${v}`],
    (v) => ['curl', '-u', `app:${v}`, 'example.com'],
    (v) => ['mysql', '-uroot', `-p${v}`],
    (v) => ['Host', 'example.com', 'X-Api-Key', v],
    (v) => [['password', v]],
    (v) => ({ name: 'DB_PASSWORD', value: v }),
    (v) => ({ value: v, path: ['user', 'password'] }),
    (v) => ({ Name: '/prod/db/password', Value: v }),
  ]
  for (const make of cases) t.strictSame(logged({ a: make(PW) }).a, make('[Redacted]'))
  t.equal(logged({ key: 'password', value: PW }).value, '[Redacted]')

  const ofErrors = [
    (v) => ({ instancePath: '/password', data: v }),
    (v) => ({ input: v, path: [{ key: 'password' }] }),
  ]
  for (const make of ofErrors)
    t.strictSame(logged(failure('no', { a: make(PW) })).err.a, make('[Redacted]'))
})

t.test('the password of a command that failed is nowhere in its record', async (t) => {
  const [missing] = await once(spawn('no-such-tool', ['--password', PW]), 'error')
  const [short] = await once(spawn('/no/such/mysql', [`-p${PW}`]), 'error')
  const failed = await promisify(exec)(`echo ${PW} >&2; false curl -u app:${PW} x`).catch((e) => e)
  const records = [missing, short, failed].map((error) => logged(error))
  t.notMatch(JSON.stringify(records), PW)
  t.strictSame(records[0].err.spawnargs, ['--password', '[Redacted]'])
  t.equal(records[2].err.cmd, 'echo [Redacted] >&2; false curl -u app:[Redacted] x')
})

t.test('so is one that an error quotes in a command, in JSON or in a statement', async (t) => {
  const messages = [
    (v) => `tool '--password' '${v}' x`,
    (v) => `keytool -storepass ${v} -list`,
    (v) => `sshpass -p ${v} ssh -p 22 host`,
    (v) => `echo "${v}" | docker login --password-stdin`,
    (v) => `ran ${JSON.stringify(['--token', v])}`,
    (v) => `422: ${JSON.stringify({ errors: [{ value: v, msg: 'weak', path: 'password' }] })}`,
    (v) => `ALTER USER app WITH PASSWORD '${v}'`,
    (v) => `sql: CALL add(?) - parameters:[${v}]`,
    (v) => `no such key: sk_live_${v === PW ? 'aB3'.repeat(8) : v}`,
  ]
  for (const make of messages) t.equal(logged(new Error(make(PW))).msg, make('[Redacted]'))
})

t.test('a known secret is masked wherever else it stands in the record', async (t) => {
  const { log, lines, records } = recording()
  const odd = `${PW} "/é`
  log.error(failure(`"${PW}" is too weak`, { context: { key: 'password', value: PW } }))
  log.info({ password: PW, note: `was ${PW}` }, `login with ${PW}`)
  log.child({ token: PW }).info(`sending ${PW}`)
  log.child({ note: PW }).info({ token: PW })
  log.info({ headers: { authorization: `Bearer ${PW}` }, reply: `bad key ${PW}` })
  log.info({ password: odd, a: encodeURIComponent(odd), b: JSON.stringify({ odd }) })
  log.info('%j for %s', { password: PW }, PW)
  log.info({ cookies: { sid: `${PW}x` } }, `session ${PW}x`)
  t.equal(lines.length, 8)
  t.notMatch(lines.join(), PW)
  t.match(records[0], {
    msg: '"[Redacted]" is too weak',
    err: { stack: /^Error: "\[Redacted\]" is too weak\n/ },
  })
  log.info(`sending ${PW}`)
  t.match(lines[8], PW, 'another record knows nothing of it')
})

t.test(
  'a known secret that a cut runs through, or that a line of source has, is masked',
  async (t) => {
    const password = PW.repeat(3)
    const cutShort = logged(
      { password, a: 'x'.repeat(40) + password },
      { limits: { stringLength: 50 } },
    )
    t.match(cutShort.a, /^x{40}\[Redacted\]\[cut: /)

    const connect = (password) => failure('refused', { password })
    const frame = serializeException(['tr0ub4dor', connect('tr0ub4dor')][1]).frames.at(-3)
    t.match(frame.source, "['[Redacted]', connect('[Redacted]')]")
    t.ok(frame.source.slice(frame.sourceColumn - 1).startsWith('connect('))
  },
)

t.test('a short or common value is masked only where it stands by itself', async (t) => {
  const shown = (password, message) => logged(failure(message, { password })).err.message
  t.equal(shown('a', 'value "a" is a bad one'), 'value "[Redacted]" is a bad one')
  t.equal(shown('test', 'test is the latest in /test/a'), '[Redacted] is the latest in /test/a')
  t.equal(shown('', 'nothing "" here'), 'nothing "" here')
  const { err } = logged(failure('no', { password: 'Error', pwd: import.meta.dirname }))
  t.strictSame([err.type, err.frames.at(-1).file], ['Error', import.meta.filename])
})

t.test('masking a known secret keeps a record within its limit', async (t) => {
  const { log, lines } = recording({ limits: { recordBytes: 600 } })
  log.info({ password: 'abcd', a: 'abcd '.repeat(80) })
  t.ok(lines[0].length <= 600)
  t.notMatch(lines[0], 'abcd')
})

t.test(
  'the values of a query are hidden, its statement is kept, and one option shows them',
  async (t) => {
    const sql = 'insert into "users" ("a", "b") values ($1, $2)'
    const cases = [
      (v) => ({ sql, parameters: v === PW ? ['ada', v] : v }),
      (v) => ({ query: sql, params: v === PW ? [v] : v, hint: `near ${v}` }),
      (v) => ({ command: { name: 'set', args: ['k', v] } }),
      (v) => ({ text: `Failed query: ${sql}\nparams: ${v}` }),
      (v) => ({ detail: `Failing row contains (${v}).` }),
      (v) => ({ detail: `Key (lower(a))=(${v}) already exists.` }),
      (v) => ({ text: `invalid input syntax for type integer: "${v}"` }),
      (v) => ({ text: `Duplicate entry '${v}' for key 'users.a'` }),
      (v) => ({ text: `E11000 duplicate key error index: a_1 dup key: { a: "${v}" }` }),
      (v) => ({ text: `insert into t (a, n) values ('${v}', 1) - Table 't' doesn't exist` }),
    ]
    for (const make of cases) {
      const error = failure('no', { a: make(PW) })
      t.strictSame(logged(error).err.a, make('[Redacted]'))
      t.strictSame(logged(error, { redact: { showQueryValues: true } }).err.a, make(PW))
    }
    const auth = failure('WRONGPASS', { command: { name: 'auth', args: [PW] } })
    t.notMatch(JSON.stringify(logged(auth, { redact: { showQueryValues: true } })), PW)
    t.equal(
      logged({ err: failure('no', { sql, params: ['ord_4711'] }), id: 'ord_4711' }).id,
      'ord_4711',
    )
    t.throws(() => recording({ redact: { showQueryValues: 1 } }), /redact\.showQueryValues/)
  },
)

t.test('a fingerprint does not depend on what is masked', async (t) => {
  const refuse = (message, fields) => failure(message, fields)
  const groups = [
    [['role admin is unknown'], ['role admin is unknown', { password: 'admin' }]],
    [['bad password=swordfish'], ['bad password=letmein']],
    [['bad pageToken=alpha'], ['bad pageToken=omega']],
  ]
  for (const group of groups) {
    const errors = group.map((args) => refuse(...args))
    const fingerprints = [true, false, { showQueryValues: true }].flatMap((redact) =>
      errors.map((error) => serializeException(error, { redact }).fingerprint),
    )
    t.equal(new Set(fingerprints).size, 1, group[0][0])
  }
})

t.test('an error under a secret key is shown, without its value', async (t) => {
  const errors = { password: failure(`${PW} is too short`, { path: 'password', value: PW }) }
  t.match(logged(failure('invalid', { errors })).err.errors.password, {
    message: '[Redacted] is too short',
    value: '[Redacted]',
  })
})

t.test('a placeholder in a line of source is no secret', async (t) => {
  const lines = [
    'go(`postgres://app:${go.name}@db/x`)',
    'go({ authorization: `Bearer ${go.name}` })',
    'go(`curl -u app:${go.name} x`)',
    `go('update users set "password" = $2')`,
  ]
  const source = `const go = () => { throw new Error('no') }\nmodule.exports = [${lines.map((line) => `() =>\n${line}\n`)}]`
  const calls = createRequire(import.meta.url)(path.join(project(t, { 'a.cjs': source }), 'a.cjs'))
  t.strictSame(
    calls.map((call) => serializeException(caught(call)).frames.at(-2).source),
    lines,
  )
})

t.test('what a serializer or a formatter makes of an error is masked', async (t) => {
  const error = failure(`"${PW}" refused, token=t0ken99`, {
    details: { key: 'password', value: PW },
  })
  const records = [
    logged(error, { serializers: { err: ({ message }) => message } }),
    logged({ reason: error }, { serializers: { reason: ({ message }) => ({ message }) } }),
    logged(error, { formatters: { log: ({ err }) => ({ trace: err.stack }) } }),
  ]
  for (const line of records.map((record) => JSON.stringify(record)))
    t.match(line, String.raw`\"[Redacted]\" refused, token=[Redacted]`)
  t.notMatch(JSON.stringify(records), /hunter2|t0ken99/)
  const serializers = { db: ({ password }) => `user=app password=${password}` }
  t.equal(logged({ db: { password: PW } }, { serializers }).db, 'user=app password=[Redacted]')
})

t.test(
  "subscribers of pino's channel get masked arguments, with an Error among them",
  async (t) => {
    const seen = []
    const subscriber = { end: (event) => seen.push(event.arguments) }
    tracingChannel('pino_asJson').subscribe(subscriber)
    t.teardown(() => tracingChannel('pino_asJson').unsubscribe(subscriber))
    const err = new TypeError(`password=${PW}`, { cause: new Error(`bad ${PW}`) })
    recording().log.error({ err, token: PW, id: 7 }, `to redis://:${PW}@db`)

    t.equal(seen.length, 1)
    const [fields, message, level] = seen[0]
    t.strictSame(
      [message, level, fields.token, fields.id],
      ['to redis://[Redacted]@db', 50, '[Redacted]', 7],
    )
    t.ok(fields.err instanceof Error && fields.err.cause instanceof Error)
    t.strictSame(
      [fields.err.name, fields.err.stack, fields.err.cause.message],
      ['TypeError', err.stack.replace(PW, '[Redacted]'), 'bad [Redacted]'],
    )
  },
)
