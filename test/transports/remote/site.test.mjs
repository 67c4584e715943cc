import fs from 'node:fs'
import { email, otlp, sentry, webhook } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { ADDRESSES, loggerWith, startInbox, startReceiver } from './support.mjs'

const frameless = await new Promise((resolve) => fs.readFile('/no/such/file', resolve))

async function send(t, transport) {
  const { log, local } = loggerWith(t, transport)
  log.error(frameless)
  await log.flush()
  return local.records[0].err
}

t.test('mail shows the site in both bodies, and not among the fields', async (t) => {
  const { smtp, messages } = await startInbox(t)
  await send(t, email({ smtp, ...ADDRESSES }))
  for (const body of [messages[0].text, messages[0].html]) {
    t.match(body, /Logged at.*log\.error\(frameless\)/s)
    t.notMatch(body, 'error.site')
  }
})

t.test('chat shows the site', async (t) => {
  const hooks = await startReceiver(t)
  await send(t, webhook({ url: hooks.hook, format: 'slack' }))
  t.match(hooks.requests[0].text, /Logged at.*log\.error\(frameless\)/)
})

t.test("Sentry gets the site's frames, its kind and its group", async (t) => {
  const events = await startReceiver(t)
  const { fingerprint } = await send(t, sentry({ dsn: events.dsn }))
  const [{ body }] = events.requests
  matchAll(t, body, { fingerprint: [fingerprint], tags: { site: 'logged' } })
  t.match(body.exception.values[0].stacktrace.frames.at(-1), {
    in_app: true,
    context_line: 'log.error(frameless)',
  })
})

t.test('OTLP gets the place as attributes', async (t) => {
  const collector = await startReceiver(t)
  const { site } = await send(t, otlp({ url: new URL(collector.otlp).origin }))
  t.match(collector.logs[0].attributes, {
    'exception.site.kind': 'logged',
    'exception.site.file': import.meta.filename,
    'exception.site.line': site.frames.at(-1).line,
    'exception.traceback': /Logged at/,
  })
})
