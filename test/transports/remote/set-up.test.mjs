import fs from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'
import { email, sentry, webhook, otlp } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { node, root, runProgram, scratch, start } from '../../support/process.mjs'
import { ADDRESSES, startReceiver } from './support.mjs'

/** A project with a copy of lastword, from which none of the optional peers can be found. */
function withoutPeers(t, source) {
  const cwd = scratch(t)
  fs.writeFileSync(path.join(cwd, 'app.mjs'), source)
  const modules = path.join(cwd, 'node_modules')
  fs.mkdirSync(modules)
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'))
  for (const name of Object.keys(dependencies)) {
    fs.mkdirSync(path.dirname(path.join(modules, name)), { recursive: true })
    fs.symlinkSync(path.join(root, 'node_modules', name), path.join(modules, name))
  }
  for (const name of ['package.json', 'dist']) {
    fs.cpSync(path.join(root, name), path.join(modules, 'lastword', name), { recursive: true })
  }
  return cwd
}

const tryingAll = ({ smtp, hook, dsn, otlp }) => `
  import { email, otlp, sentry, webhook } from 'lastword/transports'
  for (const make of [
    () => email(${JSON.stringify({ smtp, ...ADDRESSES })}),
    () => webhook({ url: '${hook}' }),
    () => sentry({ dsn: '${dsn}' }),
    () => otlp({ url: '${otlp}' }),
  ]) {
    try { console.log(JSON.stringify(make().name)) } catch (error) { console.log(JSON.stringify(error.message)) }
  }
`

t.test('a bad option is refused at set-up, by name and without its secret', async (t) => {
  const { smtp, hook: url, otlp: logs } = await startReceiver(t)
  const mail = { smtp, ...ADDRESSES }
  const cases = [
    [() => webhook({}), /"url" takes an http: or https: URL, but got nothing/],
    [() => webhook({ url: 'hooks.example.com/hunter2' }), /"url" takes an http/],
    [() => webhook({ url, format: 'irc' }), /"format" takes 'json', 'slack'/],
    [() => webhook({ url, headers: { a: 'hunter2\r\nb: c' } }), /"headers" takes/],
    [() => webhook({ url, headers: new Headers({ a: 'b' }) }), /"headers" takes/],
    [() => webhook({ url, rateLimit: 0 }), /"rateLimit" takes a whole number of at least 1/],
    [() => webhook({ url, window: 5 }), /unknown option "window"/],
    [() => email({ ...mail, smtp: 'user:hunter2' }), /"smtp" takes an smtp: or smtps: URL/],
    [() => email({ ...mail, smtp: { send() {} } }), /"smtp" takes plain data/],
    [() => email({ ...mail, to: [] }), /"to" takes an email address or a list/],
    [() => email({ ...mail, from: 'a@example.com\nBcc: b@example.com' }), /"from" takes/],
    [() => sentry({ dsn: url.replace('//', '//hunter2@') }), /"dsn" takes a DSN/],
    [() => otlp({ url: 'collector:4318' }), /"url" takes an http/],
    [() => otlp({ url: logs, resource: { a: {} } }), /"resource" takes/],
  ]
  for (const [make, message] of cases) {
    t.throws(make, { name: 'TypeError', message: new RegExp(`^(?!.*hunter2).*${message.source}`) })
  }
})

t.test('a mistyped OTLP endpoint is refused, not replaced by the default', async (t) => {
  const run = await runProgram(t, `import { otlp } from 'lastword/transports'; otlp()`, {
    env: { OTEL_EXPORTER_OTLP_ENDPOINT: 'collector 4318' },
  })
  t.match(run.stderr, /"OTEL_EXPORTER_OTLP_ENDPOINT" takes an http/)
})

t.test('a missing peer fails at set-up with the command that installs it', async (t) => {
  const cwd = withoutPeers(t, tryingAll(await startReceiver(t)))
  const { records } = await start(t, node, ['app.mjs'], { cwd }).ended
  matchAll(t, records, [
    /npm install nodemailer$/,
    /^webhook$/,
    /npm install @sentry\/core$/,
    /npm install @opentelemetry\/api @opentelemetry\/exporter-logs-otlp-http @opentelemetry\/resources$/,
  ])
})

t.test('without the peers a bundle builds cleanly, and set-up says what cannot work', async (t) => {
  const cwd = withoutPeers(t, tryingAll(await startReceiver(t)))
  const { warnings } = await build({
    absWorkingDir: cwd,
    entryPoints: ['app.mjs'],
    outfile: 'out/app.cjs',
    bundle: true,
    platform: 'node',
    logLevel: 'silent',
  })
  t.same(warnings, [])
  const { records } = await start(t, node, ['out/app.cjs'], { cwd }).ended
  const refused = /cannot start its worker thread.*--external:lastword/
  matchAll(t, records, [refused, /^webhook$/, refused, refused])
})

t.test('no peer is loaded in the application’s thread, nor named in a public type', async (t) => {
  const run = await runProgram(
    t,
    `import { createRequire } from 'node:module'
    ${tryingAll(await startReceiver(t))}
    console.log(JSON.stringify(Object.keys(createRequire(import.meta.url).cache)))`,
  )
  t.same(run.records.slice(0, 4), ['email', 'webhook', 'sentry', 'otlp'])
  t.notMatch(run.records[4].join(), /nodemailer|@sentry|@opentelemetry|remote.thread/)

  const folder = path.join(root, 'dist/transports/remote')
  for (const name of fs.readdirSync(folder).filter((file) => file.endsWith('.d.ts'))) {
    const types = fs.readFileSync(path.join(folder, name), 'utf8')
    t.notMatch(
      types,
      /(?:from |import\()['"](?:nodemailer|@sentry|@opentelemetry|\.\/thread)/,
      name,
    )
  }
})
