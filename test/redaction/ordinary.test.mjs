import t from 'tap'
import { recording } from '../support/logger.mjs'

const MESSAGES = [
  'server listening on http://127.0.0.1:3000',
  'GET /api/orders?page=2&sort=created_at 200 12ms',
  'GET /products?code=US&currency=USD',
  'GET /files?pageToken=CiAKGjBpNDd2&pageSize=50',
  'POST /auth/reset-password 204',
  'redirecting to https://example.com/login?next=/account#top',
  'cloning ssh://git@github.com/acme/shop.git',
  'cloning git@github.com:acme/shop.git',
  'connected to postgres://db.internal:5432/shop',
  'connected to postgres://app@db.internal/shop',
  'fetched https://unpkg.com/@scope/pkg@1.2.3/index.js',
  'see https://medium.com/@ada/post and mail ada@example.com',
  'tried http://localhost:8080, then wrote to ops@example.com',
  'loaded file:///srv/app/node_modules/@acme/core/index.js',
  'mail sent to ada@example.com',
  'password reset mail queued for user 4711',
  'password must be at least 12 characters',
  'password: must not be empty',
  'password authentication failed for user "app"',
  'user changed their password',
  'Invalid token',
  'token: expired',
  'token expired at 2026-01-01T00:00:00Z',
  'refreshing the access token in 300 s',
  "Unexpected token '<' at position 0",
  'used 1532 tokens of 4096',
  'max_tokens=256 temperature=0.7',
  'Bearer token is missing',
  'Bearer authentication failed',
  'expected a bearer token in the header',
  'the bearer of this ticket may enter',
  'Basic authentication is turned off',
  'upgraded from the basic plan',
  'Authorization header is missing',
  'authorization: denied',
  'cannot set cookie: headers already sent',
  'cookie consent accepted',
  'secret rotation finished for 3 services',
  'API key created by ada',
  'cache key=user:42 hit=true',
  'primary key violation on orders',
  'expected -----BEGIN PRIVATE KEY----- at the start of the file',
  'update "users" set "password" = $2 where "id" = $1',
  'UPDATE users SET password = ?, token = ? WHERE id = ?',
  'UPDATE users SET password = :password WHERE id = :id',
  'select "id", "password" from "users" where "email" = $1',
  "please select one from the list: 'red', 'green'",
  "Cannot read properties of undefined (reading 'token')",
  "ENOENT: no such file or directory, open '/run/secrets/db_password'",
  'docker run -p 8080:80 -u 1000:1000 nginx',
  'ssh -p 2222 deploy@example.com',
  'mysql -u root -p shop',
  'git push -u origin main',
  'docker login --password-stdin registry.example.com',
  'option --token is required',
  'commit 9f2c41d07ab3e5f6a7b8c9d0e1f2a3b4c5d6e7f8 deployed',
  'request 3f2504e0-4f89-11d3-9a0c-0305e82c3301 done',
  '12 tests pass, 0 fail',
  'task-runner and disk-usage-monitor-for-production started',
  'exited with code=1 signal=null',
]

const FIELDS = [
  { nextPageToken: 'CiAKGjBpNDd2' },
  { page_token: 'CiAKGjBpNDd2' },
  { NextContinuationToken: '1ueGcxLPRx1Tr' },
  { nextToken: 'AAAA-1' },
  { tokenCount: 12 },
  { totalTokens: 1532 },
  { token_type: 'Bearer' },
  { tokenUrl: 'https://example.com/oauth/token' },
  { passwordChangedAt: '2026-01-01' },
  { hasPassword: true },
  { secretName: 'db-password' },
  { credentials: 'include' },
  { author: 'Ada' },
  { authMethod: 'oauth2' },
  { key: 'user:42', value: 'Ada' },
  { idempotencyKey: 'b7e2-11' },
  { publicKey: 'ssh-ed25519 AAAAC3Nza' },
  { name: 'content-type', value: 'text/html' },
  { name: 'tokenCount', value: 12 },
  { field: 'email', value: 'ada@example.com' },
  { path: '/reset-password', value: 3 },
  { path: ['password'], message: 'Too short' },
  { fields: ['password', 'email'] },
  { missing: ['username', 'password', 'confirmPassword'] },
  { allowedHeaders: ['Authorization', 'Content-Type'] },
  { scopes: ['token', 'read'] },
  { rawHeaders: ['Host', 'example.com', 'Accept', '*/*'] },
  { argv: ['node', 'server.js', '--port', '3000', '-p', '8080'] },
  { argv: ['--token-file', '/run/secrets/token'] },
  { code: 'ORDER_NOT_FOUND', state: 'open' },
  { params: { id: '42' }, route: '/orders/:id' },
  { query: 'red shoes', page: 2 },
  { req: { query: { code: 'SUMMER10' } } },
  { url: 'https://example.com/search?q=token&code=DE' },
  { location: 'Berlin, Germany' },
  { sql: 'select * from orders where id = $1' },
  { user: { id: 7, email: 'ada@example.com' } },
  { image: 'registry.example.com/shop@sha256:9f2c41d07ab3' },
  { userAgent: 'Mozilla/5.0 (X11; Linux x86_64) Firefox/130.0' },
  { session: { id: 17, passed: 3 } },
]

t.test(
  'nothing is masked in 100 ordinary messages and fields, in an error or outside',
  async (t) => {
    t.equal(MESSAGES.length + FIELDS.length, 100)
    const { log, records } = recording({ base: null, timestamp: false })
    for (const message of MESSAGES) {
      log.info({ text: message }, message)
      log.error(new Error(message))
      const [plain, failed] = records.splice(0)
      t.strictSame([plain.msg, plain.text, failed.msg, failed.err.message], Array(4).fill(message))
    }
    for (const fields of FIELDS) {
      log.info(fields)
      log.info({ nested: fields })
      log.error(Object.assign(new Error('failed'), { detail: fields }))
      const [{ level, ...top }, { nested }, { err }] = records.splice(0)
      t.strictSame([top, nested, err.detail], [fields, fields, fields])
    }
  },
)
