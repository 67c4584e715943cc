import { PassThrough } from 'node:stream'
import t from 'tap'
import { StderrForwarder } from '../../dist/src/supervisor/forward-stderr.js'
import { lastFatalError, printedStack, tailOf } from '../../dist/src/supervisor/parse-stderr.js'
import { fuzz } from '../support/fuzz.mjs'

const HEADING = '----- JavaScript stack trace -----'
const NOTICE = ['Writing Node.js report to file: ', '\nNode.js report completed\n']
const PIECES = [
  ...[HEADING, ...NOTICE, 'FATAL ERROR: ', '# Fatal ', 'JavaScript', '1: ', ' 2: 0xab12', '1'],
  ...['f (app.js:1:2)', ' ', '\n', '\r', '\r\n'],
]

t.test('the last printed stack is read up to the first line that is no frame', async (t) => {
  const stderr = `${HEADING}\n\n1: old (a.js:1:1)\n${HEADING}\r\n\r\n1: f (b.js:2:3)\r\n2: b.js:4:5\r\n\r\nAborted\n3: x`
  t.strictSame(printedStack(stderr), ['at f (b.js:2:3)', 'at b.js:4:5'])
  t.strictSame(printedStack('1: f (b.js:2:3)\n'), [])
})

t.test('the tail keeps 8 native frames, and counts the others', async (t) => {
  const frames = (count) => ' 1: 0xab12 node::Abort()\n'.repeat(count)
  t.equal(tailOf(frames(8)), frames(8).trimEnd())
  t.equal(tailOf(frames(10)), `${frames(8)}[cut: 2 more native frames]`)
})

t.test('any stderr is parsed, and its tail stays within 50 lines and 8 KiB', async (t) => {
  fuzz(t, PIECES, (text) => {
    lastFatalError(text)
    printedStack(text)
    const tail = tailOf(text) ?? ''
    if (tail.length > 8192 || tail.split('\n').length > 50) throw new Error('the tail is too long')
  })
})

t.test('any stderr is forwarded byte for byte, however it is split', async (t) => {
  const source = new PassThrough()
  const forwarder = new StderrForwarder(source, undefined)
  let forwarded
  t.intercept(process.stderr, 'write', { value: (text) => Boolean((forwarded += text)) })
  // This ends any notice, so that nothing stays pending.
  const end = `\n${NOTICE.join('x')}`

  fuzz(t, PIECES, (text) => {
    const bytes = Buffer.from(text + end)
    const cut = Math.floor(Buffer.byteLength(text) / 3)
    forwarded = ''
    for (const chunk of [bytes.subarray(0, cut), bytes.subarray(cut)]) source.emit('data', chunk)
    if (forwarded !== bytes.toString('latin1')) throw new Error('other bytes came out')
  })
  source.destroy()
  await forwarder.finish()
})
