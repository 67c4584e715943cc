import fs from 'node:fs'
import path from 'node:path'
import { transformSync } from 'esbuild'
import t from 'tap'
import { root, runProgram } from '../support/process.mjs'

const SOURCE = `
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { query } from 'client'
import express from 'express'
import { captureOrigins, createLogger, guard } from 'lastword'
import { requestContext } from 'lastword/express'

Error.stackTraceLimit = 50
const log = createLogger({ caller: true })
const withStack = (error) => ({ err: error, printed: error.stack })

log.info('caller') // caller
log.exception({ status: 500 }, 'site') // site

const inGuard = guard(() => new Error('guarded')) // guard
log.error(withStack(inGuard()), 'guard')

const app = express().use(requestContext())
app.get('/', (request, response) => {
  log.error(withStack(new Error('in a route')), 'express') // express
  response.destroy()
})
const server = app.listen(0, '127.0.0.1')
await once(server, 'listening')

captureOrigins()
const request = http.get({ host: '127.0.0.1', port: server.address().port }) // request
log.exception((await once(request, 'error'))[0], 'request')
const stream = fs.createReadStream('missing') // stream
log.exception((await once(stream, 'error'))[0], 'stream')
server.close()

captureOrigins({ deep: true })
try {
  await query() // deep
} catch (error) {
  log.exception(error, 'deep')
}`

const CLIENT = `exports.query = () =>
  new Promise((resolve, reject) => setImmediate(() => reject(new Error('failed'))))`

// The application is compiled too, so its lines are right only if its own map is applied.
const compiled = transformSync(SOURCE, {
  loader: 'ts',
  sourcefile: 'app.mts',
  sourcemap: 'inline',
  minifyWhitespace: true,
})
const run = await runProgram(t, compiled.code, {
  flags: ['--enable-source-maps'],
  files: { 'app.mts': SOURCE, 'node_modules/client/index.js': CLIENT },
})
const app = path.join(run.dir, 'app.mts')
const recordOf = (name) => run.records.find(({ msg }) => msg === name)
const lineOf = (name) => SOURCE.split('\n').findIndex((line) => line.endsWith(`// ${name}`)) + 1

function newestAppPlace(frames) {
  const { file, line } = frames.findLast(({ inApp }) => inApp)
  return { file, line }
}

/** The frames of a printed stack that are in this package, each with its code from the column on. */
function ownFramesIn(stack) {
  return [...stack.matchAll(/^ +at (?:.* \()?(\/.*):(\d+):(\d+)\)?$/gm)]
    .filter(([, file]) => file.startsWith(root + path.sep))
    .map(([, file, line, column]) => ({ file, line: Number(line), column: Number(column) }))
    .filter(({ file }) => !path.relative(root, file).startsWith('node_modules'))
    .map(({ file, line, column }) => {
      const text = fs.readFileSync(file, 'utf8').split('\n')[line - 1]
      return { file, line, code: text.slice(column - 1) }
    })
}

t.test('the program runs to its end under --enable-source-maps', async (t) => {
  t.strictSame([run.exitCode, run.stderr], [0, ''])
  t.strictSame(
    run.records.map(({ msg }) => msg),
    ['caller', 'site', 'guard', 'express', 'request', 'stream', 'deep'],
  )
})

// guard() is in the bundle, and the Express integration has a file of its own.
for (const [name, folder, newestCall] of [
  ['guard', 'src/capture/guard', /^(?:apply|call)\(/],
  ['express', 'src/integrations', /^next\(\)/],
]) {
  t.test(`a stack through ${name} names lastword's TypeScript files`, async (t) => {
    const { printed, err } = recordOf(name)
    const own = ownFramesIn(printed)
    t.equal(path.dirname(own[0].file), path.join(root, folder))
    t.match(own[0].code, newestCall)
    for (const { file, line, code } of own) {
      t.match(path.relative(root, file), /^src\/.*\.ts$/)
      t.match(code, /^(?:new )?[\w$]*\(/, `there is a call at ${path.basename(file)}:${line}`)
    }

    const inRecord = err.frames.filter(({ file }) => own.some((frame) => frame.file === file))
    t.strictSame(
      inRecord.reverse().map(({ file, line, inApp }) => ({ file, line, inApp })),
      own.map(({ file, line }) => ({ file, line, inApp: false })),
    )
    t.strictSame(newestAppPlace(err.frames), { file: app, line: lineOf(name) })
  })
}

t.test('`caller` names the line of the application', async (t) => {
  t.hasStrict(recordOf('caller').caller, { file: app, line: lineOf('caller') })
})

t.test('a site names the line of the application, and has no frame of lastword', async (t) => {
  const kinds = { site: 'logged', request: 'started', stream: 'started', deep: 'started' }
  for (const [name, kind] of Object.entries(kinds)) {
    const { site } = recordOf(name).err
    t.strictSame(
      { kind: site.kind, ...newestAppPlace(site.frames) },
      { kind, file: app, line: lineOf(name) },
      name,
    )
    t.strictSame(
      site.frames.filter(({ file }) => file?.startsWith(root + path.sep)),
      [],
    )
  }
})

t.test('each source file is in one built file, whose map names it', async (t) => {
  const filesIn = (folder, ending) =>
    fs
      .readdirSync(path.join(root, folder), { recursive: true })
      .filter((name) => name.endsWith(ending))
      .map((name) => path.join(root, folder, name))
  const built = filesIn('dist', '.js').flatMap((file) =>
    JSON.parse(fs.readFileSync(`${file}.map`, 'utf8'))
      .sources.filter((source) => source.endsWith('.ts'))
      .map((source) => path.resolve(path.dirname(file), source)),
  )
  t.strictSame(built, [...new Set(built)])
  const hasCode = (file) => /^export (?:const|function|class)/m.test(fs.readFileSync(file, 'utf8'))
  const sources = ['src', 'transports'].flatMap((folder) => filesIn(folder, '.ts'))
  t.strictSame(
    sources.filter((file) => hasCode(file) && !built.includes(file)),
    [],
  )
})
