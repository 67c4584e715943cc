import fs from 'node:fs'
import path from 'node:path'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome']

/** Keeps Chromium from calling home, which on a closed network is slow and noisy. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

const executablePath = (process.env.PATH ?? '')
  .split(path.delimiter)
  .flatMap((folder) => NAMES.map((name) => path.join(folder, name)))
  .find((file) => fs.existsSync(file))

/** The `skip` option for a test that calls startBrowser(). */
export const noBrowser = executablePath === undefined && 'needs Chromium on the PATH'

/**
 * Starts headless Chromium for the length of a test. `open(url, options)` takes Playwright's page
 * options, and gives the page with every URL that it asked for and every error that it met.
 */
export async function startBrowser(t) {
  const { chromium } = await import('playwright-core')
  const browser = await chromium.launch({ executablePath, args: FLAGS })
  t.teardown(() => browser.close())

  async function open(url, options) {
    const permissions = ['clipboard-read', 'clipboard-write']
    const page = await browser.newPage({ permissions, ...options })
    const requests = []
    const errors = []
    page.on('request', (request) => requests.push(request.url()))
    page.on('pageerror', (error) => errors.push(error.message))
    page.on('console', (message) => {
      // Chromium also reports the status of an error page, which is no fault of the page.
      const isStatus = message.text().includes('responded with a status of')
      if (message.type() === 'error' && !isStatus) errors.push(message.text())
    })
    const response = await page.goto(url)
    return { page, response, requests, errors }
  }

  return { open }
}
