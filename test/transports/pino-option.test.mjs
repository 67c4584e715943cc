import fs from 'node:fs'
import { createLogger } from 'lastword'
import { memory } from 'lastword/transports'
import t from 'tap'
import { LATE_MS } from '../support/deadline.mjs'
import { ENDINGS } from '../support/endings.mjs'
import { matchAll } from '../support/match.mjs'
import { runProgram, scratch } from '../support/process.mjs'
import { IMPORTS, numbersOf, range, readLog, reportsOf } from './files/support.mjs'

t.jobs = 2

const FILES = {
  /** A transform that waits for pino's config, after `delayMs`, and adds its tag to each record. */
  'tag.mjs': `
    import { Readable } from 'node:stream'
    import { setTimeout as sleep } from 'node:timers/promises'
    import build from 'pino-abstract-transport'
    export default async ({ tag, delayMs = 0 }) => {
      if (delayMs) await sleep(delayMs)
      async function* tagged(source) {
        for await (const record of source) {
          if (record.failIn === tag) throw new Error('told to fail')
          yield JSON.stringify({ ...record, [tag]: source.levels.labels[record.level] }) + '\\n'
        }
      }
      const options = { enablePipelining: true, expectPinoConfig: true }
      return build((source) => Readable.from(tagged(source)), options)
    }`,
  /** Holds its records until it is closed. The enum is more than Node's type stripping can run. */
  'batch.ts': `
    import { appendFile } from 'node:fs'
    import { Writable } from 'node:stream'
    enum Name { log = 'typed.log' }
    const held: Buffer[] = []
    export default (): Writable => new Writable({
      write: (line: Buffer, _, done) => (held.push(line), done()),
      final: (done) => appendFile(Name.log, held.join(''), done),
    })`,
}

const toFile = (destination, level) => ({ target: 'pino/file', options: { destination }, level })
const tag = (name, delayMs) => ({ target: './tag.mjs', options: { tag: name, delayMs } })

const run = (t, options, source, { files, ...rest } = {}) =>
  runProgram(
    t,
    `${IMPORTS}
    const log = createLogger({ timeoutMs: 60_000, ...${JSON.stringify(options)} })
    ${source}`,
    { files: { ...FILES, ...files }, ...rest },
  )

for (const [code, exit, lastWord] of [
  [...ENDINGS['`fatal()`'], /bye/],
  [...ENDINGS['A crash with `captureExceptions()`'], /boom/],
  [...ENDINGS["`shutdown('text')`"], /bye/],
  [...ENDINGS['SIGTERM with `captureSignals()`'], /SIGTERM/],
  ['log.info("bye"); process.exit(3)', 3, /bye/],
  ['log.info("bye")', 0, /bye/],
  ['log.info("bye"); await log.close(); process.kill(process.pid, "SIGKILL")', 'SIGKILL', /bye/],
]) {
  t.test(`every kind of target has every record and the last word at: ${code}`, async (t) => {
    const targets = [
      { target: 'pino-pretty', options: { singleLine: true } },
      { target: 'pino-roll', options: { file: 'roll.log' } },
      { target: './batch.ts' },
      { pipeline: [tag('a'), toFile('piped.log')] },
    ]
    const burst = 'for (let n = 0; n < 1000; n++) log.info({ n })'
    const result = await run(t, { transport: { targets } }, `${burst}; ${code}`)
    t.same([result.signal ?? result.exitCode, result.stderr], [exit, ''])
    for (const name of ['roll.1.log', 'typed.log', 'piped.log']) {
      const records = readLog(result.dir, name)
      t.same(numbersOf(records), range(1000), name)
      t.match(JSON.stringify(records.at(-1)), lastWord)
    }
    t.equal(result.stdout.match(/\{"n":\d+\}/g).length, 1000)
    t.match(result.stdout.split('{"n":999}')[1], lastWord)
  })
}

const SAME_AS_PINO = {
  'the level of the logger comes first, and a target with none has info': {
    level: 'debug',
    transport: { targets: [toFile('a.log', 'trace'), toFile('b.log'), toFile('c.log', 'silent')] },
  },
  'a lone entry of targets has no default level': {
    level: 'debug',
    transport: { targets: [toFile('a.log')] },
  },
  'a level beside target is not used': { level: 'debug', transport: toFile('a.log', 'error') },
  'dedupe, with a custom level and two targets of one level': {
    customLevels: { notice: 35 },
    transport: {
      dedupe: true,
      targets: [toFile('a.log'), toFile('b.log', 'notice'), toFile('c.log', 35)],
    },
  },
  'a pipeline that is told the levels': {
    customLevels: { notice: 35 },
    transport: { pipeline: [tag('a'), toFile('a.log')] },
  },
  'a pipeline with a level, and pino-pretty': {
    transport: {
      targets: [
        { level: 'warn', pipeline: [tag('a'), toFile('a.log')] },
        { target: 'pino-pretty', options: { destination: 'b.log', colorize: false } },
      ],
    },
  },
}

for (const [title, options] of Object.entries(SAME_AS_PINO)) {
  t.test(`as in pino: ${title}`, async (t) => {
    const [ours, pinos] = await Promise.all(
      [
        ['{ createLogger as create } from "lastword"', 'await log.close()'],
        // pino cannot end a pipeline in an exit listener, and may not have started it by then.
        [
          'create from "pino"',
          `const stream = log[create.symbols.streamSym]
          await once(stream, 'ready'), stream.ref(), stream.end()`,
        ],
      ].map(async ([imported, close]) => {
        const { dir, stderr } = await runProgram(
          t,
          `import { once } from 'node:events'
          import ${imported}
          const options = ${JSON.stringify({ ...options, base: null, timestamp: false })}
          const log = create({ ...options, timeoutMs: 60_000 })
          for (const level of ['trace', 'debug', 'info', 'notice', 'warn', 'error']) log[level]?.(level)
          log.child({}, { level: 'trace' }).trace('from a child')
          ${close}`,
          { files: FILES },
        )
        t.equal(stderr, '')
        const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '')
        return ['a', 'b', 'c'].map((name) => read(`${dir}/${name}.log`))
      }),
    )
    t.not(pinos[0], '')
    t.strictSame(ours, pinos)
  })
}

t.test('a late stage gets the config too, and flushSync() goes through a pipeline', async (t) => {
  const pipeline = [tag('a'), tag('b', 100), toFile(1)]
  const kill = 'process.kill(process.pid, "SIGKILL")'
  const result = await run(
    t,
    { transport: { pipeline } },
    `log.warn('x'); log.flushSync(); ${kill}`,
  )
  matchAll(t, result.records, [{ a: 'warn', b: 'warn', msg: 'x' }])
})

t.test('targets that fail are reported, and stop neither the others nor the program', async (t) => {
  const targets = [
    { target: './broken.mjs' },
    { pipeline: [tag('a'), tag('b'), toFile('piped.log')] },
    { pipeline: [toFile('first.log'), toFile('second.log')] },
    toFile(1),
  ]
  const result = await run(
    t,
    { transport: { targets } },
    `log.info({ n: 0, failIn: 'b' }); await log.flush(); log.info({ n: 1 })`,
    { files: { 'broken.mjs': 'throw new Error("cannot load")' } },
  )
  t.same([result.exitCode, numbersOf(result.records)], [0, [0, 1]])
  t.match(result.stderr, 'worker(./broken.mjs) failed: cannot load')
  t.match(result.stderr, 'worker(./broken.mjs) dropped 2 records')
  t.match(result.stderr, 'worker(./tag.mjs | ./tag.mjs | pino/file) failed: told to fail')
  t.match(result.stderr, 'failed: a target before the last is not a transform stream')
  t.same(numbersOf(readLog(result.dir, 'piped.log')), [1], 'the pipeline is started again')
})

t.test('a last word that no target takes goes to stderr', async (t) => {
  const transport = { targets: [toFile(1, 'audit')], levels: { audit: 70 } }
  const result = await run(t, { transport }, `log.fatal('bye')`)
  t.equal(result.stdout, '')
  t.match(JSON.parse(result.stderr), { level: 60, msg: 'bye' })
})

t.test('with sync, a log call waits for the target, but only once for a stalled one', async (t) => {
  const files = {
    'direct.cjs': `module.exports = () => new (require('node:stream').Writable)({
      write(line, _, done) {
        if (line.includes('stall')) return void setTimeout(done, ${LATE_MS})
        require('node:fs').writeSync(1, line), done()
      },
      highWaterMark: 0,
    })`,
  }
  const transport = { target: './direct.cjs', sync: true }
  const kill = 'process.kill(process.pid, "SIGKILL")'
  const burst = 'for (let n = 0; n < 100; n++) log.info({ n })'
  const taken = await run(t, { transport }, `${burst}; ${kill}`, { files })
  t.same(numbersOf(taken.records), range(100))
  const stalled = await run(
    t,
    { transport, timeoutMs: 200 },
    `const start = Date.now()
    log.info('stall'); ${burst}
    fs.writeSync(1, String(Date.now() - start)); ${kill}`,
    { files },
  )
  t.match(stalled.stderr, 'did not finish within 200 ms')
  t.ok(Number(stalled.stdout) < 100 * 200, 'the later calls did not wait')
})

t.test('targets are found from the caller, and get the options of worker', async (t) => {
  const files = {
    'lib/create.cjs': `module.exports = (transport) =>
      require('lastword').createLogger({ transport, timeoutMs: 60_000 })`,
    'lib/report.cjs': `module.exports = ({ port, how }) => {
      port?.postMessage('from the thread')
      console.log(JSON.stringify([how, process.env.TAG ?? null]))
      return new (require('node:stream').PassThrough)().resume()
    }`,
  }
  const result = await runProgram(
    t,
    `import path from 'node:path'
    import { receiveMessageOnPort } from 'node:worker_threads'
    import { createLogger } from 'lastword'
    import create from './lib/create.cjs'
    const { port1, port2: port } = new MessageChannel()
    const caller = path.resolve('lib/index.js')
    globalThis.__bundlerPathsOverrides = { bundled: path.resolve('lib/report.cjs') }
    for (const make of [
      () => create({ target: './report.cjs', options: { how: 'stack' } }),
      () => createLogger({
        transport: { target: './report.cjs', options: { how: 'caller' }, caller },
        timeoutMs: 60_000,
      }),
      () => create({ target: import.meta.resolve('./lib/report.cjs'), options: { how: 'URL' } }),
      () => create({
        targets: [{ target: 'pino/file', level: 'silent' }, { target: 'bundled', options: { how: 'bundler', port } }],
        worker: { env: { TAG: 'mine' }, transferList: [port], autoEnd: false },
      }),
    ]) {
      const log = make()
      log.info('x'), await log.close()
    }
    console.log(JSON.stringify(receiveMessageOnPort(port1).message))`,
    { files },
  )
  t.equal(result.stderr, '')
  t.strictSame(result.records, [
    ['stack', null],
    ['caller', null],
    ['URL', null],
    ['bundler', 'mine'],
    'from the thread',
  ])
})

t.test(
  "only a TypeScript target gets the program's preloads, which may make the logger",
  async (t) => {
    const files = {
      'preload.cjs': `
      require('node:fs').appendFileSync('preloads', '.')
      const targets = [{ target: './batch.ts' }, { target: 'pino/file' }]
      globalThis.log = require('lastword').createLogger({ transport: { targets }, timeoutMs: 60_000 })`,
    }
    const result = await runProgram(t, 'log.info({ n: 1 })', {
      files: { ...FILES, ...files },
      flags: ['--import', 'tsx', '--import', 'lastword/register', '--import', './preload.cjs'],
    })
    t.equal(result.stderr, '')
    t.same([numbersOf(result.records), numbersOf(readLog(result.dir, 'typed.log'))], [[1], [1]])
    t.equal(fs.readFileSync(`${result.dir}/preloads`, 'utf8'), '..')
  },
)

t.test('transport adds to transports, whose own levels keep their meaning', async (t) => {
  const dir = scratch(t)
  const kept = memory({ level: 'debug' })
  const transport = { targets: [toFile(`${dir}/out.log`, 'trace')] }
  const log = createLogger({ transports: [kept], transport, timeoutMs: 60_000 })
  log.trace({ n: 0 })
  log.debug({ n: 1 })
  log.info({ n: 2 })
  await log.close()
  t.same([numbersOf(kept.records), numbersOf(readLog(dir, 'out.log'))], [[1, 2], [2]])
  t.same(reportsOf(kept.records), [])
})

t.test('transport: false leaves the default, and loads nothing for threads', async (t) => {
  const result = await run(
    t,
    { transport: false },
    `const { cache } = (await import('node:module')).createRequire(import.meta.url)
    log.info({ loaded: Object.keys(cache).filter((file) => /transports.worker./.test(file)) })`,
  )
  matchAll(t, result.records, [{ loaded: [] }])
})

t.test('bad values fail at set-up', async (t) => {
  const file = { target: 'pino/file' }
  for (const [transport, message, others] of [
    [{}, '"transport" needs "target", "targets" or "pipeline"'],
    [[file], '"transport" takes an object'],
    [{ target: 7 }, '"transport.target" takes a package or a path, but got 7'],
    [{ target: 'absent' }, '"transport.target" takes an installed package or a file, but absent'],
    [{ ...file, colorize: true }, 'unknown option "transport.colorize"'],
    [{ ...file, options: { a() {} } }, '"transport.options" takes plain data'],
    [{ ...file, sync: 'yes' }, '"transport.sync" takes true or false'],
    [{ ...file, pipeline: [file] }, '"transport" takes only one of "target", "targets" and'],
    [{ ...file, worker: { transferList: 1 } }, '"transport.worker.transferList" takes a list'],
    [{ ...file, worker: { execArgv: '-r x' } }, '"transport.worker.execArgv" takes a list'],
    [{ targets: [] }, '"transport.targets" takes a list of at least one target'],
    [{ targets: [file, false] }, '"transport.targets[1]" takes an object, but got false'],
    [{ targets: [{ level: 'info' }] }, '"transport.targets[0]" needs "target" or "pipeline"'],
    [{ targets: [{ ...file, level: 'loud' }] }, '"transport.targets[0].level" takes trace, debug'],
    [{ targets: [file], levels: { loud: 'x' } }, '"transport.levels.loud" takes a whole number'],
    [{ targets: [{ pipeline: [{}] }] }, '"transport.targets[0].pipeline[0].target" takes a'],
    [{ ...file, targets: [file] }, 'only one of target or targets can be specified'],
    [process.stdout, 'option.transport do not allow stream'],
    [{ targets: [file] }, 'do not allow custom level formatters', { formatters: { level() {} } }],
  ]) {
    t.throws(() => createLogger({ transport, ...others }), { message }, message)
  }
})

t.test('pino-pretty prints the stack of an error once, and keeps its own `ignore`', async (t) => {
  const { stdout } = await runProgram(
    t,
    `import pino from 'lastword/pino'
    const options = { colorize: false, ignore: 'noise' }
    const log = pino({ transport: { target: 'pino-pretty', options } })
    log.error({ err: new Error('outer', { cause: new Error('inner') }), noise: 1, kept: 2 })`,
  )
  t.match(stdout, /Error: outer\n +at .*app\.mjs:4/)
  t.match(stdout, 'kept: 2')
  t.notMatch(stdout, /"frames"|noise/)
})
