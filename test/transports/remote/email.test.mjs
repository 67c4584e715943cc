import { hostname } from 'node:os'
import { withContext } from 'lastword'
import { email } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { ADDRESSES, loggerWith, PASSWORD, smtpError, startInbox } from './support.mjs'

async function setUp(t, { server, smtp = (given) => given, to = ADDRESSES.to, ...options } = {}) {
  const inbox = await startInbox(t, server)
  const transport = email({ smtp: smtp(inbox.smtp), from: ADDRESSES.from, to })
  return { messages: inbox.messages, ...loggerWith(t, transport, options) }
}

t.test('a mail names service, host and error, and has both bodies', async (t) => {
  const to = ['a@example.com', 'b@example.com']
  const { log, messages } = await setUp(t, { to, breadcrumbs: 5 })
  withContext({ requestId: 'req-7' }, () => {
    log.debug({ sku: 'A1' }, 'priced the cart')
    const cause = new AggregateError([new RangeError('no stock'), 404], 'all failed')
    const err = Object.assign(new TypeError('cannot ship', { cause }), { carrier: 'owl' })
    log.error({ err, password: 'hunter2' }, 'checkout failed')
  })
  await log.flush()
  const [mail] = messages
  t.equal(mail.subject, `[orders on ${hostname()}] ERROR: TypeError: cannot ship`)
  t.same([mail.recipients, mail.headers.get('auto-submitted')], [to, 'auto-generated'])
  const parts =
    'checkout failed,const err =,RangeError: no stock,404,req-7,owl,priced the cart sku=A1'
  for (const body of [mail.text, mail.html]) {
    t.same(
      parts.split(',').filter((part) => !body.includes(part)),
      [],
    )
    t.notMatch(body, 'hunter2')
  }
})

t.test('logged text adds no header, no recipient and no markup', async (t) => {
  const text = 'x\r\nBcc: spy@example.com\r\n\r\n.\r\n<img src=x>"><script> =?utf-8?q?=0AEvil:_1?='
  const { log, messages } = await setUp(t, { name: text, base: { hostname: text }, breadcrumbs: 1 })
  log.debug({ [text]: text }, text)
  const err = Object.assign(new Error(text, { cause: text }), { name: text, code: text })
  log.error({ [text]: text, err }, `${text}!`)
  log.error({ err: { type: text, message: '', fingerprint: text, frames: [{ file: text }] } })
  await log.flush()
  t.equal(messages.length, 2)
  for (const mail of messages) {
    t.same(mail.recipients, [ADDRESSES.to])
    t.notOk(mail.headers.has('bcc'))
    t.notMatch(mail.subject, /[\r\n]/)
    t.notMatch(mail.html, /<img|<script/)
    t.match(mail.html, '&lt;img src=x&gt;')
  }
})

t.test('a huge record makes a mail that Gmail does not clip', async (t) => {
  const { log, messages } = await setUp(t)
  const errors = Array.from({ length: 90 }, () => new Error('<'.repeat(3000)))
  const fields = Object.fromEntries(errors.map((_, index) => [`f${index}`, '&'.repeat(2000)]))
  log.error({ err: new AggregateError(errors, 'many'), ...fields })
  await log.flush()
  t.ok(Buffer.byteLength(messages[0].html) < 100_000)
  t.match(messages[0].html, 'AggregateError: many')
})

t.test('a reply in the 400s is tried again, with a certificate given as a Buffer', async (t) => {
  const { log, messages, notices } = await setUp(t, {
    server: { refuse: (index) => index === 0 && smtpError(451) },
    smtp: (given) => ({ ...given, tls: { ca: Buffer.from(given.tls.ca) } }),
  })
  log.error('failed')
  await log.flush()
  t.equal(messages.length, 1)
  matchAll(t, notices(), [{ msg: /451/ }, { dropped: 0 }])
})

t.test('a URL carries the login and the options', async (t) => {
  const smtp = ({ port }) =>
    `smtp://app:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}?requireTLS=true&tls.rejectUnauthorized=false`
  const { log, messages } = await setUp(t, { smtp })
  log.error('failed')
  await log.flush()
  matchAll(t, messages, [{ secure: true, user: 'app' }])
})

t.test('a certificate that is not trusted gets no mail', async (t) => {
  const { log, messages, notices } = await setUp(t, {
    smtp: (given) => ({ ...given, tls: {} }),
  })
  log.error('failed')
  await log.flush()
  t.same(messages, [])
  matchAll(t, notices(), [{ msg: /self.signed certificate/ }])
})

t.test('a wrong password is said without the password', async (t) => {
  const smtp = (given) => ({ ...given, auth: { user: 'app', pass: 'hunter2' } })
  const { log, notices } = await setUp(t, { smtp, redact: false })
  log.error('failed')
  await log.close()
  matchAll(t, notices(), [
    { msg: /535 \[Redacted\] is not/, err: { code: 'EAUTH' } },
    { dropped: 1 },
  ])
  t.notMatch(JSON.stringify(notices()), 'hunter2')
})

t.test('a recipient that is refused is said, and the others get the mail', async (t) => {
  const { log, messages, notices } = await setUp(t, {
    server: {
      onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') && smtpError(550)),
    },
    to: ['gone@example.com', ADDRESSES.to],
  })
  log.error('failed')
  await log.close()
  t.same(messages[0].recipients, [ADDRESSES.to])
  t.match(notices(), { length: 1, 0: { msg: /refused gone@example.com \(550 not now\)/ } })
})

t.test(
  'a recipient that is put off is tried again alone, and holds up no other mail',
  async (t) => {
    const onRcptTo = ({ address }, _, done) => {
      if (address.startsWith('gone')) return done(smtpError(550))
      done(address.startsWith('grey') && messages.length < 2 && smtpError(450))
    }
    const to = ['Grey <grey@example.com>', 'gone@example.com', ADDRESSES.to]
    const { log, messages, notices } = await setUp(t, { server: { onRcptTo }, to })
    log.error('first')
    log.error('second')
    await log.close()
    const mailsTo = (address) => messages.filter(({ recipients }) => recipients.includes(address))
    const idsOf = (mails) => mails.map(({ messageId }) => messageId).sort()
    t.match(mailsTo(ADDRESSES.to), { length: 2, 0: { subject: /first/ }, 1: { subject: /second/ } })
    t.same(idsOf(mailsTo('grey@example.com')), idsOf(mailsTo(ADDRESSES.to)))
    matchAll(t, notices(), [
      { msg: /grey@example.com \(450 not now\), gone@example.com \(550/ },
      { dropped: 0 },
    ])
  },
)

t.test('when all are refused, one that is only put off still gets the mail', async (t) => {
  let attempts = 0
  const onRcptTo = ({ address }, _, done) =>
    done(address.startsWith('gone') ? smtpError(550) : attempts++ === 0 && smtpError(450))
  const to = [ADDRESSES.to, 'gone@example.com']
  const { log, messages, notices } = await setUp(t, { server: { onRcptTo }, to })
  log.error('failed')
  await log.close()
  matchAll(t, messages, { length: 1, 0: { recipients: [ADDRESSES.to] } })
  t.match(notices()[0].msg, /oncall@example.com \(450/)
})

t.test('a short user name is masked as a word, and not inside others', async (t) => {
  const { log, notices } = await setUp(t, {
    server: { onAuth: (_, __, done) => done(new Error('no account named a, or %2Fa')) },
    smtp: (given) => ({ ...given, auth: { user: 'a', pass: 'hunter2' } }),
  })
  log.error('failed')
  await log.close()
  t.match(notices()[0].msg, 'Invalid login: 535 no account named [Redacted], or %2F[Redacted]')
})
