import { AppError, when } from 'lastword'
import t from 'tap'
import { noBrowser, startBrowser } from '../support/browser.mjs'
import { startProgram } from '../support/process.mjs'
import { ask, onEach, throwing } from './support.mjs'

const asBrowser = { headers: { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' } }

onEach(t, 'without debug, a browser gets the problem like anyone else', async (t, serve) => {
  const { url } = await serve(throwing(new Error('inner workings')))
  const { json, text } = await ask(url, asBrowser)
  t.equal(json.status, 500)
  t.notMatch(text, /inner workings/)
})

onEach(t, 'with debug, only a browser gets the page', async (t, serve) => {
  const handlers = [when(AppError, () => ({ status: 402, body: 'Pay' }))]
  const route = ({ url }) => throwing(new (url === '/' ? Error : AppError)('inner workings'))()
  const { url, records } = await serve(route, { debug: true, handlers })
  t.match(await ask(url, asBrowser), {
    status: 500,
    text: /inner workings/,
    headers: { 'content-type': /^text\/html/, 'content-security-policy': /^default-src 'none'/ },
  })
  t.equal(records.length, 1)
  t.equal(records[0].err.frames.at(-1).before, undefined, 'the record gains no context lines')
  for (const accept of ['*/*', 'application/json', 'text/html;q=0, */*', 'text/htmlx']) {
    t.hasStrict((await ask(url, { headers: { accept } })).json, { status: 500, detail: undefined })
  }
  t.equal((await ask(`${url}/handled`, asBrowser)).text, 'Pay')
})

onEach(t, "the page is masked by the logger's rules", async (t, serve) => {
  // These lines are on the page too, so they must not spell the secret.
  const secret = ['hunter', 2].join('')
  const error = Object.assign(new Error(`card 4111, password=${secret}`), { apiKey: secret })
  const redact = { patterns: [/card \d+/] }
  const { url } = await serve(throwing(error), { debug: true }, { redact })
  const { text } = await ask(`${url}/?token=${secret}`, asBrowser)
  t.match(text, /apiKey/)
  t.notMatch(text, new RegExp(`${secret}|card \\d`))
})

onEach(t, 'stack text from a client brings no source onto the page', async (t, serve) => {
  const forged = { message: 'x', stack: `Error: x\n    at forged (${import.meta.filename}:1:1)` }
  const { url } = await serve(throwing(forged), { debug: true })
  const { text } = await ask(url, asBrowser)
  t.match(text, /forged/)
  t.notMatch(text, /class="source"/)
})

const APP = `import express from 'express'
import { errorHandler } from 'lastword/express'

function price(order) {
  // </code></pre><script>window.ran = true</script>
  return order.item.cents
}

function placeOrder(request) {
  try {
    price({})
  } catch (cause) {
    throw new Error('No order for ' + request.query.name, { cause })
  }
}

const app = express().get('/orders', placeOrder).use(errorHandler({ debug: true }))
const server = app.listen(0, '127.0.0.1', () => console.error('port', server.address().port))
`

t.test('in Chromium', { skip: noBrowser }, async (t) => {
  const [, port] = await startProgram(t, APP).printed(/port (\d+)\n/, 'stderr')
  const name = '"></title><img src=x onerror="window.ran = true">'
  const url = `http://127.0.0.1:${port}/orders?${new URLSearchParams({ name })}`
  const browser = await startBrowser(t)
  const { page, requests, errors } = await browser.open(url)

  await t.test('the page shows the error, its cause and their source, all as text', async (t) => {
    t.equal(await page.title(), `Error: No order for ${name}`)
    t.strictSame(await page.locator('h2').allInnerTexts(), ['Error', 'TypeError'])
    t.equal(await page.locator('.message').first().innerText(), `No order for ${name}`)
    const cause = page.locator('.exception').last()
    t.equal(await cause.locator('.here').first().innerText(), '  return order.item.cents')
    t.equal(await cause.locator('mark').first().innerText(), 'cents')
    t.match(await cause.innerText(), '// </code></pre><script>window.ran = true</script>')
    t.equal(await page.locator('main img, main script').count(), 0)
  })

  await t.test('library frames are folded until they are asked for', async (t) => {
    const library = page.locator('.library').first()
    t.notOk(await library.locator('.frame').first().isVisible())
    await library.getByText(/frames in .*router/).click()
    t.ok(await library.locator('.frame').first().isVisible())
  })

  await t.test('the button copies the traceback, with the clipboard API or without', async (t) => {
    await page.evaluate('window.clipboard = navigator.clipboard')
    const withoutApi = `Object.defineProperty(navigator, 'clipboard', {}) && 0`
    for (const prepare of ['0', withoutApi]) {
      await page.evaluate(`clipboard.writeText('').then(() => ${prepare})`)
      await page.getByRole('button', { name: 'Copy traceback' }).click()
      await page.getByRole('button', { name: 'Copied' }).waitFor()
      const copied = await page.evaluate('clipboard.readText()')
      t.match(copied, /^Traceback \(most recent call last\):\n.*TypeError: .*direct cause/s)
      t.ok(copied.endsWith(name))
    }
  })

  await t.test('it fits a phone and follows a dark theme', async (t) => {
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor')
    const light = await background()
    await page.emulateMedia({ colorScheme: 'dark' })
    await page.setViewportSize({ width: 360, height: 740 })
    t.not(await background(), light)
    t.equal(await page.evaluate('document.documentElement.scrollWidth'), 360)
  })

  await t.test('it loads nothing, and its own policy blocks none of it', async (t) => {
    t.strictSame(requests, [url])
    t.strictSame(errors, [])
  })
})
