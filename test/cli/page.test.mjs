import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { noBrowser, startBrowser } from '../support/browser.mjs'
import { failure, lastword, logOf, NOON, shopLog } from './support.mjs'

const { log } = await shopLog(t)

t.test('the page works in a browser', { skip: noBrowser }, async (t) => {
  const browser = await startBrowser(t)
  async function open(t, input, options) {
    const { dir } = await lastword(t, ['errors', '--html', 'errors.html'], { input })
    return browser.open(pathToFileURL(path.join(dir, 'errors.html')).href, options)
  }

  await t.test('it has a timeline, loads nothing, and unfolds to a traceback', async (t) => {
    const { page, requests, errors } = await open(t, log)
    t.equal(await page.title(), '4 errors of 2 kinds')
    t.strictSame(await page.locator('.count').allTextContents(), ['3', '1'])
    const steps = await page.locator('.timeline title').allTextContents()
    t.strictSame(
      steps.filter((step) => !step.endsWith(' 0 errors')),
      [1, 2, 3, 4].map((minute) => `2026-03-01 12:0${minute}:00: 1 error`),
    )
    const source = page.locator('.here', { hasText: 'return order.item.cents' })
    t.equal(await source.isVisible(), false)
    await page.locator('.kind summary').first().click()
    t.equal(await source.isVisible(), true)
    t.strictSame([requests.length, errors], [1, []])
  })

  await t.test('log text stays text, and fits a phone', async (t) => {
    const evil = `"'></title></summary><img src=x onerror=alert(1)><script>alert(1)</script>`
    const err = { ...failure(evil + 'w'.repeat(300), evil), type: evil, fingerprint: evil }
    const input = logOf({ level: 50, time: NOON, msg: evil, [evil]: evil, err })
    const { page, requests, errors } = await open(t, input, {
      viewport: { width: 360, height: 700 },
    })
    t.equal(await page.locator('main img, main script').count(), 0)
    t.equal(await page.locator('.name b').textContent(), evil)
    t.equal(await page.evaluate('document.documentElement.scrollWidth'), 360)
    t.strictSame([requests.length, errors], [1, []])
  })
})

t.test('--html replaces an earlier page, and never a log', async (t) => {
  const files = { 'a.log': log, 'b.log': log, report: '<!doctype html>' }
  const refused = await lastword(t, ['errors', '--html', 'a.log', 'b.log'], { files })
  t.match(refused, { exitCode: 2, stderr: /^lastword: cannot write a.log: .*\n$/ })
  t.equal(fs.readFileSync(path.join(refused.dir, 'a.log'), 'utf8'), log)

  const { dir, stderr } = await lastword(t, ['errors', '--html', 'report', 'b.log'], { files })
  t.equal(stderr, 'lastword: wrote report: 4 errors of 2 kinds\n')
  t.match(fs.readFileSync(path.join(dir, 'report'), 'utf8'), 'no card for order 17')
})
