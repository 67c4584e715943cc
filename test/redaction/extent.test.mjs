// A mask covers all of a secret, and nothing else.
import { execFileSync } from 'node:child_process'
import t from 'tap'
import { caught, logged, recording } from '../support/logger.mjs'

// Put together here, so that no line of source in a record has them.
const PW = ['hunt', 'er2'].join('')
const WORDS = ['corr', 'ect hor', 'se batt', 'ery sta', 'ple'].join('')
const failure = (message, fields) => Object.assign(new Error(message), fields)
/** An error with no frame of the application. */
const ofLibrary = (message, fields) => failure(message, { stack: `Error: ${message}`, ...fields })

t.test('a password with spaces is masked to its end', async (t) => {
  const run = () => execFileSync('sh', ['-c', 'exit 1', '--password', WORDS, '--port', '1'])
  const record = logged(caught(run))
  t.equal(record.msg, 'Command failed: sh -c exit 1 --password [Redacted] --port 1')
  t.notMatch(JSON.stringify(record), /horse|staple/)

  const cause = failure('no', { spawnargs: ['--password', `my pass ${PW}`] })
  const { err } = logged(failure('no', { command: `tool --password my pass ${PW} x`, cause }))
  t.equal(err.command, 'tool --password [Redacted] x')

  const messages = [
    (v) => `bad (2:1)\n\n 1 | password: ${v}\n 2 |  bad: [\n-----^`,
    (v) => `bad at line 2:\n\npassword: ${v}\n^`,
    (v) => `Failed to verify password: ${v}`,
    (v) => `Cannot set password: ${v} is too short`,
  ]
  for (const make of messages)
    for (const value of [WORDS, `my pass ${PW}`, PW, 'swordfish'])
      t.equal(logged(new Error(make(value))).msg, make('[Redacted]'))
})

t.test("a parser's input is left out, and its excerpt has no line of a secret", async (t) => {
  const buffer = `key: far-away\npassword: |\n  a1${PW}\n  b2${PW}\na: 1\na: 2\n`
  const snippet = ` 4 |   b2${PW}\n 5 | a: 1\n 6 | a: 2\n-----^`
  t.strictSame(logged(ofLibrary('twice', { mark: { buffer, line: 5, snippet } })).err.mark, {
    buffer: '[Redacted]',
    line: 5,
    snippet: ' 4 |   [Redacted]\n 5 | a: 1\n 6 | a: 2\n-----^',
  })
  const long = { buffer: `password: ${'Ab3-'.repeat(20)}${PW}\n`, line: 0 }
  const cutLine = logged(ofLibrary(` 1 |  ... 3-Ab3-Ab3-Ab3-${PW}\n---^`, { mark: long }))
  t.equal(cutLine.msg, ' 1 |  ... [Redacted]\n---^')
  const excerpt = ` 2 |   password: |\n 3 |     ${PW}\n 4 |   a: 1`
  t.equal(logged(new Error(excerpt)).msg, ' 2 |   password: [Redacted]\n 4 |   a: 1')
  t.equal(logged(failure('no', { rows: 'a\nb', line: 2 })).err.rows, 'a\nb')
})

t.test('the value of a header that fetch refuses is masked', async (t) => {
  const record = logged(caught(() => new Headers({ 'x-api-key': `${PW}\nx` })))
  t.match(record.msg, '"[Redacted]" is an invalid header value')
  t.notMatch(JSON.stringify(record), PW)
})

t.test('a plain word is sought only if it is surely a secret', async (t) => {
  const { log, records } = recording()
  log.info({ url: '/items?key=color', req: { query: { key: 'color' } } }, 'sort by color')
  log.info({ cookie: 'accepted' }, 'order accepted')
  log.error({ err: new Error('no'), dsn: 'postgres://app:postgres@db/x' }, 'no postgres')
  log.info({ a: 'amqp://guest:guest@mq', b: 'redis://:cache@cache:1' }, 'guest of cache')
  log.info({ password: 'redis' }, 'redis is wrong for redis://db')
  log.info({ url: `/items?key=${PW}`, cookie: `${PW}x` }, `${PW} ${PW}x`)
  t.strictSame(
    records.map(({ msg }) => msg),
    [
      'sort by color',
      'order accepted',
      'no postgres',
      'guest of cache',
      '[Redacted] is wrong for redis://db',
      '[Redacted] [Redacted]',
    ],
  )
  t.equal(records[2].dsn, 'postgres://[Redacted]@db/x')
})

t.test("a query's values leave wording, identifiers and ids alone", async (t) => {
  const wrongType = 'WRONGTYPE Operation against a key holding the wrong kind of value'
  const command = { name: 'lpush', args: ['user:42', 'value', PW] }
  const { err } = logged(ofLibrary(wrongType, { command }))
  t.strictSame([err.message, err.command.args], [wrongType, ['user:42', '[Redacted]']])
  for (const name of ['auth', 'hello', 'echo'])
    t.notMatch(JSON.stringify(logged(ofLibrary('no', { command: { name, args: [PW] } }))), PW)

  const query = 'insert into "users" ("name", "email") values ($1, $2, $3, $4)'
  const cause = ofLibrary(`"swordfish" or ${PW} violates relation "users"`, { table: 'users' })
  const params = ['users', 'email', 'swordfish', PW]
  const insert = logged(ofLibrary(`Failed query: ${query}`, { query, params, cause }))
  t.strictSame(
    [insert.msg, insert.err.query, insert.err.cause.table, insert.err.cause.message],
    [
      `Failed query: ${query}`,
      query,
      'users',
      '"[Redacted]" or [Redacted] violates relation "users"',
    ],
  )
  for (const [id, bound] of [
    ['4711', [4711]],
    ['ord_4711', []],
  ]) {
    const detail = `Key (id)=(${id}) already exists.`
    const cause = ofLibrary('duplicate', { detail, query, params: bound })
    t.equal(logged(new Error(`cannot place ${id}`, { cause })).err.message, `cannot place ${id}`)
  }
})

t.test("the reason after a secret's name is kept, and a value there is not", async (t) => {
  const reasons = [
    'Failed to refresh token: ECONNRESET',
    'Cannot read secret: permission denied',
    'Could not reset password: user not found',
    'Missing credentials: AWS_ACCESS_KEY_ID is not set',
    'Invalid token: signature mismatch',
    'authorization: insufficient scope',
  ]
  for (const reason of reasons) {
    const { msg, err } = logged(new Error(reason))
    t.strictSame([msg, err.stack.split('\n')[0]], [reason, `Error: ${reason}`])
    const lead = reason.slice(0, reason.indexOf(':'))
    const masked = (value) => logged(new Error(`${lead}: ${value}`)).msg
    for (const value of [PW, 'swordfish', ...(lead.startsWith('Missing') ? [] : ['TOP_SECRET'])])
      t.equal(masked(value), `${lead}: [Redacted]`)
    // The value of a header reaches to the end of the line.
    const rest = lead === 'authorization' ? '' : ' not found'
    t.equal(masked(`${PW} not found`), `${lead}: [Redacted]${rest}`)
  }
})
