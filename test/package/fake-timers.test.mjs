import path from 'node:path'
import t from 'tap'
import { node, project, root, start } from '../support/process.mjs'

/** `fake()` comes from the runner. Every wait in here hangs if it uses a timer that is faked. */
const WAITS = `
  const fs = require('node:fs')
  const { execFileSync } = require('node:child_process')
  const { catchWarnings, createLogger } = require('lastword')
  const { file, roll, worker } = require('lastword/transports')

  module.exports = async (name) => {
    const { result, warnings } = await catchWarnings(() => (process.emitWarning('careful'), 1))

    execFileSync('mkfifo', [name + '.fifo'])
    fs.openSync(name + '.fifo', fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
    const stalled = createLogger({
      transports: [file({ path: name + '.fifo' }), { write() {}, flush: () => new Promise(() => {}) }],
      timeoutMs: 100,
      onError() {},
    })
    for (let n = 0; n < 20; n++) stalled.info('x'.repeat(4000))
    await stalled.flush().catch(() => {})
    await stalled.close().catch(() => {})

    const log = createLogger({
      transports: [
        worker({ target: 'pino/file', options: { destination: name + '.log' } }),
        roll({ path: name + '/app.log', keep: 2, size: '1MB' }),
      ],
    })
    log.info('first')
    await log.flush()
    log.info('second')
    await log.close()
    return [result, warnings.map(({ message }) => message), fs.readFileSync(name + '.log', 'utf8').match(/first|second/g)]
  }`

const EXPECTED = JSON.stringify([1, ['careful'], ['first', 'second']])

/** One file fakes the timers before lastword is loaded, and one after. */
const testFiles = (extension, head, fake, unfake) =>
  Object.fromEntries(
    ['before', 'after'].map((when) => [
      `${when}.test.${extension}`,
      `${head}
      test('waits', async () => {
        ${when === 'before' ? fake : ''}
        const waits = require('./waits.cjs')
        ${when === 'after' ? fake : ''}
        const outcome = await waits('${when}').finally(() => ${unfake})
        expect(outcome).toEqual(${EXPECTED})
      }, 60_000)`,
    ]),
  )

const run = (t, program, args, files) =>
  start(t, node, [path.join(root, 'node_modules', program), ...args], {
    cwd: project(t, {
      ...files,
      'waits.cjs': WAITS,
      'package.json': '{ "jest": { "transform": {} } }',
    }),
    env: { NO_COLOR: '1' },
  }).ended

t.test("no wait hangs under Jest's fake timers", async (t) => {
  const files = testFiles('cjs', '', 'jest.useFakeTimers()', 'jest.useRealTimers()')
  const { exitCode, stderr } = await run(t, 'jest/bin/jest.js', ['--runInBand'], files)
  t.match(stderr, /Tests: +2 passed/)
  t.equal(exitCode, 0)
})

t.test("no wait hangs under Vitest's, which fake node:timers and the real nextTick", async (t) => {
  const files = testFiles(
    'mjs',
    `import { createRequire } from 'node:module'
    const require = createRequire(import.meta.url)`,
    `vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'setInterval', 'Date', 'nextTick'] })`,
    'vi.useRealTimers()',
  )
  const args = ['run', '--globals', '--pool=threads', '--reporter=default']
  const { exitCode, stdout } = await run(t, 'vitest/vitest.mjs', args, files)
  t.match(stdout, /Tests +2 passed/)
  t.equal(exitCode, 0)
})
