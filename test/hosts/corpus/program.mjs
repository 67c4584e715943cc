// The application of the corpus: it makes each case fail and logs the error. CORPUS has its settings.
//
// A case is [a pattern for its message, a function]. The function marks its failing line with
// `// fails`, and gives the secret to the library. The environment holds it too.
import fs from 'node:fs'
import { createRequire } from 'node:module'

// This folder is in another package, where the name `lastword` does not resolve.
const require = createRequire(new URL('../../../package.json', import.meta.url))
const { captureProcess, createLogger, shutdown } = require('lastword')
const transports = require('lastword/transports')

const { origins, pattern = '', remote = {}, ...settings } = JSON.parse(process.env.CORPUS)
const { stdout } = transports
const outputs = Object.entries(remote).map(([kind, options]) => transports[kind](options))
const log = createLogger({ transports: [stdout(), ...outputs], timeoutMs: 120_000 })
captureProcess({ origins, warnings: { level: 'debug' } })

/** The number of the marked line of a function in the text of its file. */
function markedLine(text, fn) {
  const start = text.indexOf(String(fn))
  return text.slice(0, start + String(fn).indexOf('// fails')).split('\n').length
}

const folder = new URL('cases/', import.meta.url)
for (const name of fs.readdirSync(folder)) {
  const url = new URL(name, folder)
  const { default: cases, groups = {} } = await import(url)
  const text = fs.readFileSync(url, 'utf8')

  for (const [title, [expected, fail]] of Object.entries(cases)) {
    if (!title.match(pattern)) continue
    try {
      await fail(settings)
      log.fatal(`${title} did not fail`)
    } catch (error) {
      if (!expected.test(error.message)) log.fatal(error, `${title} failed in another way`)
      const at = `${name}:${markedLine(text, fail)}`
      log.exception(error, { case: title, at })
    }
  }

  for (const [group, [expected, inputs, fail]] of Object.entries(groups)) {
    if (!group.match(pattern)) continue
    for (const input of inputs) {
      try {
        await fail(settings, input)
        log.fatal(`${group} did not fail`)
      } catch (error) {
        log.warn(error, { group, expected })
      }
    }
  }
}
// The cases leave their pools open.
await shutdown()
