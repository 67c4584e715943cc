import { createRequire } from 'node:module'
import path from 'node:path'
import { formatException, serializeException } from 'lastword'
import t from 'tap'
import { caught, logged, recording } from '../support/logger.mjs'
import { hasAll } from '../support/match.mjs'
import { project } from '../support/process.mjs'

t.test('a secret key is masked at any depth, whatever its case or separator', async (t) => {
  const keys =
    `password PASSWORD db_password password2 passwordHash passphrase secret client-secret clientSecret
    token accessToken refresh_token X-Auth-Token Authorization proxy-authorization cookie Set-Cookie apiKey APIKey x-api-key
    API_KEY privateKey private_key AWS_SECRET_ACCESS_KEY credentials pass smtp.pass auth jwt`.split(
      /\s+/,
    )
  for (const key of keys) {
    const record = logged({ [key]: 'hunter2', a: [{ b: new Map([[key, 'hunter2']]) }] })
    t.strictSame([record[key], record.a[0].b[key]], ['[Redacted]', '[Redacted]'], key)
  }
})

t.test('keys that only sound secret are left alone', async (t) => {
  const fields = {
    tokenCount: 3,
    maxTokens: 100,
    token_type: 'bearer',
    tokenizer: 'bpe',
    passwordLength: 8,
    hasPassword: true,
    secretary: 'x',
    author: 'x',
    bypass: 'x',
    pass: 12,
    key: 'x',
    cacheKey: 'x',
    publicKey: 'x',
    cookieConsent: 'x',
  }
  t.strictSame(logged({ fields }).fields, fields)
})

t.test('bindings, interpolated objects, late arguments and URLs are masked too', async (t) => {
  const { log, lines } = recording({ base: { token: 'hunter2' } })
  const secret = { password: 'hunter2' }
  log.child(secret).info('%j %o %s', secret, secret, secret, { nested: secret })
  log.info({ url: new URL('https://ada:hunter2@example.com/?token=hunter2') })
  log.info({ req: { url: '/a?token=hunter2' }, DATABASE_URL: 'postgres://ada:hunter2@db' })
  t.equal(lines.length, 3)
  t.notMatch(lines.join(), 'hunter2')
})

t.test('within an error, secrets are masked by their shape', async (t) => {
  const cases = [
    ['sent Bearer abc.DEF-123 twice', 'sent Bearer [Redacted] twice'],
    ['Authorization: Basic YWRhOmh1bnRlcjI=\nnext', 'Authorization: [Redacted]\nnext'],
    ['Cookie: a=1; b=2', 'Cookie: [Redacted]'],
    ['postgres://ada:p@ss@db:5432/x', 'postgres://[Redacted]@db:5432/x'],
    [
      'GET /a?page=2&access_token=abc&key=def&X-Amz-Signature=ghi&b=1',
      'GET /a?page=2&access_token=[Redacted]&key=[Redacted]&X-Amz-Signature=[Redacted]&b=1',
    ],
    ['{"user":"ada","password":"a\\"b c","n":1}', '{"user":"ada","password":"[Redacted]","n":1}'],
    [
      '{"token": 12345, "credentials": {"a": "}", "b": [1]}, "n": 1}',
      '{"token": [Redacted], "credentials": [Redacted], "n": 1}',
    ],
    [JSON.stringify('{"apiKey":"abc","n":1}'), JSON.stringify('{"apiKey":"[Redacted]","n":1}')],
    ["{ secret: 'abc' }", "{ secret: '[Redacted]' }"],
    ['Server=db;Password=abc;Port=1', 'Server=db;Password=[Redacted];Port=1'],
    ['postgres://ada:ab/c?d@db:5432/x', 'postgres://[Redacted]@db:5432/x'],
    ['redis://:ab/cd@db', 'redis://[Redacted]@db'],
    ['{"url":"https:\\/\\/ada:abc@db"}', '{"url":"https:\\/\\/[Redacted]@db"}'],
    [
      'Server=db;Password=ab&c;AccountKey=de==;',
      'Server=db;Password=[Redacted];AccountKey=[Redacted];',
    ],
    [
      'Command failed: db --password abc --port 1',
      'Command failed: db --password [Redacted] --port 1',
    ],
    [
      '<a><wsse:Password>a b</wsse:Password></a>',
      '<a><wsse:Password>[Redacted]</wsse:Password></a>',
    ],
    [
      'password: Path `password` (`abc`) is short',
      'password: Path `password` (`[Redacted]`) is short',
    ],
    ['cannot set cookie: sugar', 'cannot set cookie: [Redacted]'],
    ['user[password]=abc&x=1', 'user[password]=[Redacted]&x=1'],
    ['bad eyJhbGciOi.eyJzdWIiOi.c2ln here', 'bad [Redacted] here'],
    [
      '-----BEGIN RSA PRIVATE KEY-----\nMIIE\n-----END RSA PRIVATE KEY-----',
      '-----BEGIN RSA PRIVATE KEY-----[Redacted]-----END RSA PRIVATE KEY-----',
    ],
  ]
  for (const [text, masked] of cases) {
    const record = logged(Object.assign(new Error(text), { body: { text } }))
    t.strictSame([record.msg, record.err.message, record.err.body.text], [masked, masked, masked])
    t.ok(record.err.stack.startsWith(`Error: ${masked}\n`))
  }
})

t.test('ordinary messages stay as they are', async (t) => {
  const messages = [
    'Bearer token is missing',
    'Basic authentication failed',
    "Unexpected token '}'",
    'Unexpected token: punc',
    'tokenCount=3',
    'mail ada@example.com',
    'https://example.com/@scope/x?to=a@b.c',
    'password must not be empty',
    'http://example.com:8080/@scope/x',
    'option --token is required',
    'usage: db --token <token> --port <port>',
  ]
  for (const message of messages) t.equal(serializeException(new Error(message)).message, message)
})

t.test(
  'in a source line a literal is masked, code is not, and the caret keeps its place',
  async (t) => {
    const connect = (token) => token.missing.field
    // prettier-ignore
    const error = caught(() => { const password = 'hunter2'; const token = connect(password); return token })
    const frame = serializeException(error).frames.at(-2)
    t.match(frame.source, "const password = '[Redacted]'; const token = connect(password)")
    t.ok(frame.source.slice(frame.sourceColumn - 1).startsWith('connect('))
    t.notMatch(formatException(error), 'hunter2')
    t.notMatch(JSON.stringify(serializeException(error, { contextLines: 2 })), 'hunter2')
  },
)

t.test('a source line loses what is secret within a literal, and none of its code', async (t) => {
  const cases = [
    [`go('Server=h;Password=abc;User=u')`, `go('Server=h;Password=[Redacted];User=u')`],
    [`go("host=h password=abc user=u")`, `go("host=h password=[Redacted] user=u")`],
    [`go('db --password=abc', 1)`, `go('db --password=[Redacted]', 1)`],
    [`go('Cookie: sid=abc', 1)`, `go('Cookie: [Redacted]', 1)`],
    [`go('{"token":"abc"}', 1)`, `go('{"token":"[Redacted]"}', 1)`],
    [`go({ 'token': '+abc' })`, `go({ 'token': '[Redacted]' })`],
    [`go(/'/, { token: 'abc' })`, `go(/'/, { token: '[Redacted]' })`],
    [`go('Invalid token: ' + go.length + ' chars')`],
    [`go('/a?token=' + go.name + '&id=')`],
    ['go(`/a?token=${go.name}&id=1`)'],
    [`go('bad token: too short')`],
  ]
  const source = `const go = () => { throw new Error('no') }\nmodule.exports = [\n${cases.map(([line]) => `() =>\n${line}\n,`).join('\n')}]`
  const calls = createRequire(import.meta.url)(path.join(project(t, { 'a.cjs': source }), 'a.cjs'))
  for (const [index, [line, masked = line]] of cases.entries())
    t.equal(serializeException(caught(calls[index])).frames.at(-2).source, masked)
})

t.test('what is masked in a URL is masked in its parsed query and in a redirect', async (t) => {
  const query = { key: 'abc', sig: 'abc', page: 2 }
  const masked = { key: '[Redacted]', sig: '[Redacted]', page: 2 }
  const config = { transformRequest: [], params: query }
  hasAll(
    t,
    logged({
      req: { query },
      res: { headers: { location: '/back?access_token=abc' } },
      err: Object.assign(new Error('no'), { config }),
      cache: { key: 'user:1' },
    }),
    {
      req: { query: masked },
      res: { headers: { location: '/back?access_token=[Redacted]' } },
      err: { config: { params: masked } },
      cache: { key: 'user:1' },
    },
  )
})

t.test('an error under `error`, or bound to a child, has the record searched too', async (t) => {
  const { log, lines } = recording()
  log.child({ err: new Error('no') }).error('token=hunter2')
  log.error({ error: 'token=hunter2' })
  log.error({ error: { message: 'token=hunter2' } })
  t.equal(lines.filter((line) => line.includes('token=[Redacted]')).length, 3)
})

t.test('a secret that a cut runs through is still masked', async (t) => {
  const error = new Error(`${'x'.repeat(80)} https://ada:hunter2hunter2@example.com`)
  t.notMatch(
    JSON.stringify(serializeException(error, { limits: { stringLength: 100 }, source: false })),
    'hunter',
  )
})

t.test('redact adds keys, paths and patterns to the defaults', async (t) => {
  const redact = {
    keys: ['ssn', /^card/],
    paths: ['users[*].email', 'h["x-id"]', 'list[1]'],
    patterns: [/\d{4}-\d{4}/],
    censor: '***',
  }
  const fields = {
    userSSN: 1,
    cardNumber: 2,
    lesson: 3,
    token: 4,
    users: [{ email: 'a', id: 5 }],
    email: 'b',
    h: { 'x-id': 6 },
    list: [7, 8],
    note: 'pay 1234-5678',
  }
  t.strictSame(logged(fields, { redact, base: null, timestamp: false }), {
    level: 30,
    userSSN: '***',
    cardNumber: '***',
    lesson: 3,
    token: '***',
    users: [{ email: '***', id: 5 }],
    email: 'b',
    h: { 'x-id': '***' },
    list: [7, '***'],
    note: 'pay ***',
  })
  t.equal(logged(new Error('ssn=123'), { redact }).err.message, 'ssn=***')
})

t.test("redact takes pino's forms", async (t) => {
  hasAll(t, logged({ a: { b: 1, c: 2 } }, { redact: ['*.b'] }), { a: { b: '[Redacted]', c: 2 } })
  t.strictSame(logged({ a: { b: 1, c: 2 } }, { redact: { paths: ['a.b'], remove: true } }).a, {
    c: 2,
  })
  const censor = (value, path) => `${path.join('/')}:${value}`
  t.equal(logged({ a: { b: 1 } }, { redact: { paths: ['a.b'], censor } }).a.b, 'a/b:1')
  hasAll(t, logged(new Error('x'), { redact: ['err.stack', 'err.message'] }).err, {
    stack: '[Redacted]',
    message: '[Redacted]',
  })

  const { log, records } = recording({ redact: ['ssn'] })
  log.child({ pin: 1 }, { redact: ['pin'] }).info({ token: 2, ssn: 3 })
  t.strictSame([records[0].pin, records[0].token, records[0].ssn], Array(3).fill('[Redacted]'))
})

t.test('redact: false masks nothing', async (t) => {
  hasAll(t, logged({ password: 'a', err: new Error('Bearer abc') }, { redact: false }), {
    password: 'a',
    err: { message: 'Bearer abc' },
  })
})

t.test("two rules for one field leave the caller's object unchanged", async (t) => {
  const fields = { user: { password: 'a' } }
  t.equal(logged(fields, { redact: ['user.password', '*.password'] }).user.password, '[Redacted]')
  t.strictSame(fields, { user: { password: 'a' } })
})
