import t from 'tap'
import { lastword } from '../../cli/support.mjs'
import { ADDRESSES, startInbox, startReceiver } from '../../transports/remote/support.mjs'
import { startServers } from './servers.mjs'
import { runCorpus } from './support.mjs'

const { settings, stop } = await startServers()
t.teardown(stop)

const { secret } = settings
/** Base64 has three spellings, by where in the encoded text the secret begins. */
const inBase64 = [0, 1, 2].map((offset) => btoa('x'.repeat(offset) + secret).slice(4, -4))
const leaksIn = (text) =>
  [secret, ...inBase64].flatMap((form) => text.match(`.{0,80}${form}`) ?? [])

const inbox = await startInbox(t)
const [chat, events, collector] = await Promise.all([1, 2, 3].map(() => startReceiver(t)))
// Each record is an alert of its own, though some cases are one fault.
const everyRecord = { rateLimit: 1000, windowMs: 1 }
const remote = {
  email: { smtp: inbox.smtp, ...ADDRESSES, ...everyRecord },
  webhook: { url: chat.hook, format: 'slack', ...everyRecord },
  sentry: { dsn: events.dsn, ...everyRecord },
  otlp: { url: collector.otlp, level: 'error' },
}
const { cases, lines } = await runCorpus(t, { ...settings, remote })
const input = `${lines.join('\n')}\n`

t.test('no record holds the secret, or is over 8 KiB', async (t) => {
  const titlesWhere = (test) =>
    cases.filter((_, index) => test(lines[index])).map((one) => one.case)
  t.strictSame(leaksIn(input), [], String(titlesWhere((line) => leaksIn(line).length > 0)))
  t.strictSame(
    titlesWhere((line) => Buffer.byteLength(line) > 8192),
    [],
  )
  t.comment(`the largest has ${Math.max(...lines.map((line) => Buffer.byteLength(line)))} bytes`)
})

t.test('in a terminal none holds it, and at most two take over 40 lines', async (t) => {
  const { stdout } = await lastword(t, ['view'], { input })
  const texts = stdout.split(/^(?=\[[\d:.]+\] ERROR)/m)
  t.strictSame([texts.length, leaksIn(stdout)], [cases.length, []])
  const heights = texts.map((text) => text.trimEnd().split('\n').length)
  const long = cases.filter((_, index) => heights[index] > 40).map((one) => one.case)
  t.ok(long.length <= 2, `over 40 lines: ${long}`)
  t.comment(`${long.length} take over 40 lines, and the longest takes ${Math.max(...heights)}`)
})

t.test('the HTML report does not hold it', async (t) => {
  const { stdout } = await lastword(t, ['errors', '--html', '-'], { input })
  t.strictSame(
    cases.filter(({ err }) => !stdout.includes(err.fingerprint)),
    [],
  )
  t.strictSame(leaksIn(stdout), [])
})

t.test('nor does any mail, chat message, Sentry event or OTLP record', async (t) => {
  const texts = ({ requests }) => requests.map(({ text }) => text)
  const received = {
    mail: inbox.messages.map(({ subject, text, html, attachments }) =>
      [subject, text, html, ...attachments.map(({ content }) => content)].join('\n'),
    ),
    chat: texts(chat),
    sentry: texts(events),
    otlp: collector.logs.map((record) => JSON.stringify(record)),
  }
  for (const [kind, messages] of Object.entries(received))
    t.strictSame([messages.length, leaksIn(messages.join('\n'))], [cases.length, []], kind)
})
