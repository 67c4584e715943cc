import { formatException, serializeException } from 'lastword'
import t from 'tap'
import { caught, logged, recording } from '../support/logger.mjs'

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
  t.match(logged({ a: { b: 1, c: 2 } }, { redact: ['*.b'] }), { a: { b: '[Redacted]', c: 2 } })
  t.strictSame(logged({ a: { b: 1, c: 2 } }, { redact: { paths: ['a.b'], remove: true } }).a, {
    c: 2,
  })
  const censor = (value, path) => `${path.join('/')}:${value}`
  t.equal(logged({ a: { b: 1 } }, { redact: { paths: ['a.b'], censor } }).a.b, 'a/b:1')
  t.match(logged(new Error('x'), { redact: ['err.stack', 'err.message'] }).err, {
    stack: '[Redacted]',
    message: '[Redacted]',
  })

  const { log, records } = recording({ redact: ['ssn'] })
  log.child({ pin: 1 }, { redact: ['pin'] }).info({ token: 2, ssn: 3 })
  t.strictSame([records[0].pin, records[0].token, records[0].ssn], Array(3).fill('[Redacted]'))
})

t.test('redact: false masks nothing', async (t) => {
  t.match(logged({ password: 'a', err: new Error('Bearer abc') }, { redact: false }), {
    password: 'a',
    err: { message: 'Bearer abc' },
  })
})

t.test("two rules for one field leave the caller's object unchanged", async (t) => {
  const fields = { user: { password: 'a' } }
  t.equal(logged(fields, { redact: ['user.password', '*.password'] }).user.password, '[Redacted]')
  t.strictSame(fields, { user: { password: 'a' } })
})
