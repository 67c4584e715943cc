import fs from 'node:fs'
import path from 'node:path'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { project, root, runProgram } from '../support/process.mjs'
import { compile, complaints } from '../support/typescript.mjs'

const pages = [
  'README.md',
  ...fs
    .readdirSync(path.join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const textOf = (page) => fs.readFileSync(path.join(root, page), 'utf8')
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(
    ([, code]) => code,
  )

const examples = pages.flatMap((page) =>
  blocksOf(page, 'ts').map((code, index) => ({
    name: `${path.basename(page, '.md')}-${index + 1}`,
    code,
  })),
)

/** These would reach for a server that is not ours, or serve for ever. Their own tests run the like. */
const NEEDS_A_NETWORK = /\b(?:email|webhook|sentry|otlp)\(|pino-loki|pino-elasticsearch|\.listen\(/

const dir = project(t, Object.fromEntries(examples.map(({ name, code }) => [`${name}.mts`, code])))
const program = compile(
  examples.map(({ name }) => path.join(dir, `${name}.mts`)),
  { noEmit: false, target: 'es2022' },
)

t.test('every example compiles', async (t) => {
  t.ok(examples.length > 10)
  t.equal(complaints(program), '')
})

t.test('every example that needs no network runs', async (t) => {
  program.emit()
  for (const { name, code } of examples.filter(({ code }) => !NEEDS_A_NETWORK.test(code))) {
    const { exitCode, stderr, stdout } = await runProgram(
      t,
      fs.readFileSync(path.join(dir, `${name}.mjs`)),
      { env: { PORT: '80' } },
    )
    const endsOnPurpose = /\.fatal\(|throw /.test(code) && /"level":60|FATAL/.test(stdout)
    t.strictSame({ stderr, exitCode }, { stderr: '', exitCode: endsOnPurpose ? 1 : 0 }, name)
  }
})

t.test('every link leads to a file, and to a heading in it', async (t) => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? path.join(path.dirname(page), file) : page
        return (
          !fs.existsSync(path.join(root, target)) || (anchor && !anchorsOf(target).includes(anchor))
        )
      })
      .map(([link]) => `${page}: ${link}`),
  )
  t.strictSame(broken, [])
})

t.test('records of every kind fit the JSON Schema, and wrong ones do not', async (t) => {
  const validate = new Ajv().compile(JSON.parse(textOf('docs/record.schema.json')))
  const { records } = await runProgram(
    t,
    `
    import * as lastword from 'lastword'
    const log = lastword.createLogger({ name: 'orders', caller: true, breadcrumbs: 2, traceback: { contextLines: 2 }, limits: { frames: 2 } })
    for (const capture of ['Exceptions', 'Warnings', 'Console', 'Locals']) lastword['capture' + capture]()
    log.debug('a breadcrumb')
    log.exception(new AggregateError([new Error('one', { cause: 5 }), 'two'], 'both'))
    log.exception('no error')
    lastword.attempt(() => null.field, { fallback: 0 })
    console.trace('here')
    process.emitWarning('careful')
    setImmediate(function crash(count = 1) { throw new RangeError('boom') })`,
  )
  t.strictSame(
    records.map(({ origin }) => origin),
    [undefined, undefined, 'guard', 'console', 'warning', 'uncaughtException'],
  )
  for (const record of [...records, JSON.parse(blocksOf('docs/records.md', 'json')[0])])
    t.ok(validate(record), JSON.stringify(validate.errors))

  const [{ err, ...record }] = records
  t.notOk(validate({ ...record, err: { ...err, frames: [{ line: '7' }] } }))
  t.notOk(validate({ ...record, origin: 'elsewhere' }))
})
