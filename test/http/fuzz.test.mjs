// Node refuses a header of over 16 KiB by default, so these call the parsers directly.
import assert from 'node:assert'
import { validateHeaderName, validateHeaderValue } from 'node:http'
import t from 'tap'
import { acceptsHtml } from '../../dist/src/http/handle-error.js'
import { describesOldBody, validHeaders } from '../../dist/src/http/reply.js'
import { requestStateOf } from '../../dist/src/http/request-state.js'
import { fuzz } from '../support/fuzz.mjs'

t.test('an Accept header asks for HTML only if it lists text/html', async (t) => {
  const pieces = ['text/html', 'TEXT/HTML', '*/*', ';q=0', ';q=0.5', ...',;.0 \t']
  fuzz(t, pieces, (header) => {
    const types = header
      .toLowerCase()
      .split(',')
      .map((item) => item.trim())
    const accepts = acceptsHtml(header)
    if (types.includes('text/html')) assert.ok(accepts)
    if (accepts) assert.ok(types.some((item) => item.split(';', 1)[0].trim() === 'text/html'))
  })
})

t.test('any x-request-id gives a short id that is safe in a header and in a page', async (t) => {
  fuzz(t, ['abc', 'Root=1', '\r\n', ...'-:/ <"é\0'], (given) => {
    const { id } = requestStateOf({ headers: { 'x-request-id': given } })
    assert.match(id, /^[!-~]{1,128}$/)
    assert.doesNotMatch(id, /[<>"'&\\]/)
    if (id !== given) assert.match(id, /^[\da-f-]{36}$/)
  })
})

t.test("of an error's headers, only those that Node can send are kept", async (t) => {
  const pieces = ['content-', 'length', 'cache-control', '__proto__', '\r\n', ...'X-: é']
  fuzz(t, pieces, (text) => {
    describesOldBody(text)
    const kept = validHeaders({ [text]: 'value', 'x-text': text, 'x-list': ['value', text] })
    for (const [name, value] of Object.entries(kept)) {
      assert.notEqual(name, 'content-length')
      validateHeaderName(name)
      validateHeaderValue(name, value)
    }
  })
})
