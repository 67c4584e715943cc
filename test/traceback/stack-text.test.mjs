import util from 'node:util'
import t from 'tap'
import { extractFrames, splitStack } from '../../dist/core.js'

const OWN = '\n    at save (/srv/a.js:1:2)\n    at /srv/b.js:3:4'
const OTHER = '\n    at query (/srv/db.js:5:6)'
const filesOf = (stack) => extractFrames(stack).map(({ file }) => file)

t.test('no part of a message becomes a frame', async (t) => {
  const messages = [
    'connect ECONNREFUSED 127.0.0.1:5432',
    'bad input\nat least one item is needed',
    'bad input\n  at least one item is needed',
    'push refused\ngit@example.test:22',
    'expired\n12:30:45',
    '/srv/config.js:10:3',
  ]
  for (const message of messages) {
    const header = `Error: ${message}`
    for (const known of [message, undefined, 'changed since']) {
      t.strictSame(splitStack(header + OWN, known), { header, body: OWN })
      t.strictSame(splitStack(header, known), { header, body: '' })
    }
  }
})

t.test('a stack that the message quotes stays in the header', async (t) => {
  const message = `child failed: Error: inner${OTHER}`
  for (const type of ['Error: ', 'TypeError [ERR_X]: ', '', 'a.js:1\nx = { a: b }\n^\n\nError: ']) {
    t.equal(splitStack(type + message + OWN, message).body, OWN)
  }
  t.equal(splitStack(`Error: ${message}\nexit code 1${OWN}`).body, OWN, 'message unknown')
  t.equal(splitStack(`Error: first${OWN}`, `first\nError: later${OTHER}`).body, OWN, 'changed')
})

t.test("an appended stack adds nothing to the error's frames", async (t) => {
  for (const joint of ['Caused by: ', '\ncaused by: ', 'Original error: ', '  [cause]: ']) {
    const stack = `Error: outer${OWN}\n${joint}Error: inner${OTHER}`
    for (const message of ['outer', 'inner', undefined]) {
      t.strictSame(filesOf({ stack, message }), ['/srv/b.js', '/srv/a.js'])
    }
  }
  t.strictSame(filesOf({ stack: `Error${OWN}\nCaused by: Error: x${OTHER}`, message: 'x' }), [
    '/srv/b.js',
    '/srv/a.js',
  ])
})

t.test('what console.error printed of an error can be read back', async (t) => {
  const error = new Error('outer', { cause: { stack: `Error: inner${OTHER}` } })
  error.stack = `Error: outer${OWN}`
  t.strictSame(extractFrames(util.inspect(error)), extractFrames(error.stack))
})

t.test('a long stack trace goes on across its rules', async (t) => {
  for (const rule of ['From previous event:', '    ----------']) {
    t.strictSame(filesOf(`Error${OWN}\n${rule}${OTHER}`), ['/srv/db.js', '/srv/b.js', '/srv/a.js'])
  }
})

t.test('a browser stack needs no header, and may have one', async (t) => {
  const body = 'save@https://shop.test/a.js:1:2\n@https://shop.test/a.js:3:4\n'
  t.strictSame(splitStack(body, 'save'), { header: '', body })
  for (const header of ['Error', 'TypeError: a@b.js:1:2', 'Error: two\nmore words']) {
    t.strictSame(splitStack(`${header}\n${body}`), { header, body: `\n${body}` })
  }
})

t.test('a message of megabytes hides no frame, whatever it repeats', async (t) => {
  for (const unit of ['x', ' ', '\n', '(', ': ', '@', ':1', '\nat ']) {
    t.equal(extractFrames(`Error: ${unit.repeat(2_000_000)}.${OWN}`).length, 2)
  }
})

t.test("a caller's stack that a library appends is read if only it names the app", async (t) => {
  const library = '\n    at send (/srv/node_modules/pay/a.js:1:2)'
  const withAppended = (own, heading) => filesOf(`Error: x${own}\n${heading}${OTHER}`)
  const inLibrary = '/srv/node_modules/pay/a.js'
  t.strictSame(withAppended(library, 'Originating from:'), ['/srv/db.js', inLibrary])
  t.strictSame(withAppended(library, 'Caused by: Error: y'), [inLibrary])
  t.strictSame(withAppended(OWN, 'Originating from:'), ['/srv/b.js', '/srv/a.js'])
})
