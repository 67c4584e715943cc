import { webhook } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { runProgram } from '../../support/process.mjs'
import { certificate, HOOK_SECRET, loggerWith, startReceiver } from './support.mjs'

const HOSTILE =
  '<!channel> <@U1> <#C1> @everyone @here <at>Bo</at> <https://x.test|a> [a](https://x.test) ```` *b* {{DATE(1)}}'

async function postedAs(t, format, write) {
  const hooks = await startReceiver(t)
  const { log, notices } = loggerWith(t, webhook({ url: hooks.hook, format }))
  write(log)
  await log.flush()
  t.same(notices(), [])
  return hooks.requests
}

function hostileAndHuge(log) {
  log.child({ name: HOSTILE }).error({ [HOSTILE]: HOSTILE, err: new Error(HOSTILE) }, `${HOSTILE}!`)
  for (const filler of ['<', '😀', '`', '_', 'line\n']) {
    const text = filler.repeat(20_000)
    const fields = Object.fromEntries([...'abcdefghijkl'].map((key) => [key, text.slice(0, 2000)]))
    log.error({ ...fields, err: new Error(text, { cause: new Error(text) }) }, `${text}!`)
  }
}

const stringsIn = (value) =>
  typeof value === 'object' && value ? Object.values(value).flatMap(stringsIn) : [String(value)]

function checkNoMarkup(t, requests) {
  t.equal(requests.length, 6)
  const strings = requests.flatMap(({ body }) => stringsIn(body))
  t.notMatch(strings.join('\n'), /<[!@#]|@everyone|@here|<at>|<https|\]\(|\{\{/)
  t.ok(strings.every((text) => text.isWellFormed()))
  // A fence is ours only where it has a line to itself.
  t.same(
    strings.flatMap((text) => text.split('\n')).filter((line) => /```./.test(line)),
    [],
  )
}

t.test('the json format has the alert, the traceback and the record', async (t) => {
  const hooks = await startReceiver(t)
  const options = { url: new URL(hooks.hook), headers: { 'X-Key': 'k' }, service: 'shop' }
  const { log, local } = loggerWith(t, webhook(options))
  log.error({ err: new TypeError('boom'), password: 'hunter2' }, 'failed')
  await log.flush()
  const [record] = local.records
  t.match(hooks.requests[0].headers, { 'content-type': 'application/json', 'x-key': 'k' })
  t.equal(hooks.bodies.length, 1)
  t.match(hooks.bodies[0], {
    title: 'TypeError: boom',
    level: 'error',
    service: 'shop',
    host: record.hostname,
    time: new Date(record.time).toISOString(),
    fingerprint: record.err.fingerprint,
    traceback: /^Traceback[^]*TypeError: boom$/,
  })
  t.strictSame(hooks.bodies[0].record, record)
  t.notMatch(hooks.requests[0].text, 'hunter2')
})

t.test('a Slack message stays within its limits and mentions no one', async (t) => {
  const requests = await postedAs(t, 'slack', hostileAndHuge)
  checkNoMarkup(t, requests)
  const texts = requests.flatMap(({ body }) => body.blocks.filter(({ text }) => text))
  t.ok(texts.every(({ type, text }) => text.text.length <= (type === 'header' ? 150 : 3000)))
  const marked = texts.map(({ text }) => text).filter(({ type }) => type === 'mrkdwn')
  t.equal(marked.length, 12)
  t.ok(marked.every(({ text, verbatim }) => verbatim && /^```\n[^<>]+\n```$/.test(text)))
})

t.test('a Discord message stays within its limits and mentions no one', async (t) => {
  const requests = await postedAs(t, 'discord', hostileAndHuge)
  checkNoMarkup(t, requests)
  for (const { body } of requests) {
    const [{ title, description, fields, footer }] = body.embeds
    t.same(body.allowed_mentions, { parse: [] })
    t.notMatch(title, /(?<!\\)[*_`[<]/)
    t.ok(title.length <= 256 && description.length <= 4096 && fields[0].value.length <= 1024)
    t.ok((title + description + fields[0].name + fields[0].value + footer.text).length <= 6000)
  }
})

t.test('a Teams card stays within 28 KB and has no element that takes Markdown', async (t) => {
  const requests = await postedAs(t, 'teams', hostileAndHuge)
  checkNoMarkup(t, requests)
  t.ok(requests.every(({ text }) => Buffer.byteLength(text) <= 28_000))
  const blocks = requests.flatMap(({ body }) => body.attachments[0].content.body)
  t.same([...new Set(blocks.map(({ type }) => type))], ['RichTextBlock'])
})

t.test('a traceback that is cut keeps the error and the line that threw', async (t) => {
  const [{ body }] = await postedAs(t, 'slack', (log) => {
    let cause
    for (let depth = 0; depth < 40; depth++) cause = new Error('earlier', { cause })
    log.error(new RangeError('the last one', { cause }))
  })
  t.match(body.blocks[2].text.text, /^```\n…\n[^]*new RangeError[^]*RangeError: the last one\n```$/)
})

t.test('a format function decides the body', async (t) => {
  const format = ({ title, count }) => ({ summary: `${count} ${title}` })
  const [{ body }] = await postedAs(t, format, (log) => log.error('disk full'))
  t.same(body, { summary: '1 disk full' })
})

t.test('a format function that fails is said locally', async (t) => {
  const { hook } = await startReceiver(t)
  for (const format of [() => JSON.parse('{'), () => {}, () => Promise.reject(new Error('no'))]) {
    const { log, notices } = loggerWith(t, webhook({ url: hook, format }))
    log.error('failed')
    matchAll(t, notices(), [{ transport: 'webhook', level: 50 }])
  }
})

for (const [form, header] of [
  ['seconds', () => '1'],
  ['a date', () => new Date(Date.now() + 3000).toUTCString()],
]) {
  t.test(`Retry-After as ${form} is honoured, and raises no alert of its own`, async (t) => {
    const hooks = await startReceiver(t, (_, index) =>
      index ? [204] : [429, { 'retry-after': header() }],
    )
    const others = await startReceiver(t)
    const transports = [hooks, others].map(({ hook }) => webhook({ url: hook, level: 'warn' }))
    const { log, notices } = loggerWith(t, transports)
    for (let index = 0; index < 100; index++) log.error('storm')
    await log.flush()
    const [refused, retried] = hooks.requests
    t.ok(retried.at - refused.at >= 990)
    t.equal(retried.body.id, refused.body.id)
    const counts = ({ bodies }) => bodies.map(({ count }) => count)
    t.same(
      [counts(hooks), counts(others)],
      [
        [1, 1, 99],
        [1, 99],
      ],
    )
    matchAll(t, notices(), [{ msg: /answered 429/ }, { msg: /works again/, dropped: 0 }])
  })
}

t.test('the pause between attempts grows', async (t) => {
  const hooks = await startReceiver(t, (_, index) => [index < 3 ? 503 : 200])
  const { log } = loggerWith(t, webhook({ url: hooks.hook }))
  log.error('failed')
  const times = (await hooks.atLeast(4)).map(({ at }) => at)
  t.ok([120, 240, 480].every((least, index) => times[index + 1] - times[index] >= least))
})

t.test('a refusal is not tried again, and its reason is told without secrets', async (t) => {
  const hooks = await startReceiver(t, ({ url, headers }) => [
    403,
    {},
    `invalid_token for ${url} with ${headers.authorization} and ${headers['x-key']}`,
  ])
  const url = `${hooks.hook.replace('//', '//bot:hunter2@')}?sig=s1gn%2Fature`
  const { log, notices } = loggerWith(t, webhook({ url, headers: { 'x-key': 'k3y-value' } }), {
    redact: false,
  })
  log.error('failed')
  await log.close()
  t.equal(hooks.requests.length, 1)
  matchAll(t, notices(), [{ msg: /answered 403: invalid_token/ }, { dropped: 1 }])
  const secrets = [HOOK_SECRET, 's1gn', 'k3y-value', btoa('bot:hunter2')]
  t.notMatch(JSON.stringify(notices()), new RegExp(secrets.join('|')))
})

t.test('a redirect is not followed', async (t) => {
  const elsewhere = await startReceiver(t)
  const hooks = await startReceiver(t, () => [307, { location: elsewhere.hook }])
  const { log, notices } = loggerWith(t, webhook({ url: hooks.hook }))
  log.error('failed')
  await log.flush()
  t.equal(elsewhere.requests.length, 0)
  matchAll(t, notices(), [{ msg: /307: redirects are not followed/ }])
})

t.test('over HTTPS, an alert goes only to a server whose certificate is trusted', async (t) => {
  const tls = certificate(t)
  const hooks = await startReceiver(t, undefined, tls)
  const source = `
    import { createLogger } from 'lastword'
    import { stdout, webhook } from 'lastword/transports'
    const url = '${hooks.hook.replace('http', 'https')}'
    createLogger({ timeoutMs: 30000, transports: [stdout(), webhook({ url })] }).fatal('end')`
  const { records } = await runProgram(t, source)
  matchAll(t, records, [{}, { msg: /self.signed certificate/ }, { dropped: 1 }])
  t.equal(hooks.requests.length, 0)
  await runProgram(t, source, {
    files: { 'ca.pem': tls.cert },
    env: { NODE_EXTRA_CA_CERTS: 'ca.pem' },
  })
  matchAll(t, hooks.bodies, [{ title: 'end' }])
})
