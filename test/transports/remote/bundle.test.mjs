import path from 'node:path'
import { build } from 'esbuild'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { node, project, scratch, start } from '../../support/process.mjs'
import { startReceiver } from './support.mjs'

const SOURCE = `
import { captureProcess, createLogger } from 'lastword'
import { stdout, webhook } from 'lastword/transports'

const [url, ending] = process.argv.slice(2)
const formats = { json: 'json', slack: 'slack', discord: 'discord', teams: 'teams', own: ({ title }) => ({ title }) }
const hooks = Object.entries(formats).map(([name, format]) => webhook({ url: url + '/' + name, format }))
const log = createLogger({ timeoutMs: 30_000, transports: [stdout(), ...hooks] })
captureProcess()
if (ending === 'fatal') log.fatal(new RangeError('out of stock'))
throw new RangeError('out of stock')`

const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`

// keepNames and an old target make esbuild add helpers, which a function sent as text would lack.
for (const [name, ending, options] of [
  ['app.cjs', 'fatal', { format: 'cjs', keepNames: true, target: 'es2020' }],
  ['app.mjs', 'crash', { format: 'esm', banner: { js: REQUIRE } }],
]) {
  t.test(
    `a minified ${name} with no node_modules delivers a ${ending} in every format`,
    async (t) => {
      const receiver = await startReceiver(t)
      const cwd = scratch(t)
      const { warnings } = await build({
        stdin: { contents: SOURCE, resolveDir: project(t) },
        outfile: path.join(cwd, name),
        bundle: true,
        minify: true,
        platform: 'node',
        ...options,
      })
      t.same(warnings, [])
      const run = await start(t, node, [name, receiver.hook, ending], { cwd }).ended
      t.same([run.exitCode, run.stderr], [1, ''])
      matchAll(t, run.records, [{ level: 60, msg: 'out of stock' }])

      const sent = receiver.requests.map((request) => ({
        ...request,
        url: path.basename(request.url),
      }))
      sent.sort((a, b) => a.url.localeCompare(b.url))
      const text = /RangeError: out of stock/
      matchAll(t, sent, [
        { url: 'discord', text, body: { embeds: Array } },
        { url: 'json', text, body: { level: 'fatal', traceback: /^Traceback/ } },
        { url: 'own', text: '{"title":"RangeError: out of stock"}' },
        { url: 'slack', text, body: { blocks: Array } },
        { url: 'teams', text, body: { attachments: Array } },
      ])
    },
  )
}
