// released/format-1.jsonl was written by version 0.1.0 (commit d3b5dc0). It must never be changed.
import fs from 'node:fs'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { parseLines, root } from '../support/process.mjs'
import { groupsOf, lastword } from './support.mjs'

const input = fs.readFileSync(new URL('released/format-1.jsonl', import.meta.url), 'utf8')
const records = parseLines(input)

/** Fingerprint, count, type and line, as that version's own command gave them. */
const GROUPS = [
  ['a3e1ad90b053', 2, 'Error', 15],
  ['deb45c4a8d52', 1, 'ProcessExited', null],
  ['d3c5c0c85c11', 1, 'SyntaxError', 28],
  ['4a10730fd422', 1, 'AppError', 24],
  ['f06984c18273', 1, 'Warning', 23],
  ['a6ecb8d9968e', 1, 'SyntaxError', 21],
  ['b123d050a434', 1, 'Error', 20],
  ['bfe1bfef49e1', 1, 'Object', null],
  ['a661d28f6f85', 1, 'AggregateError', 18],
]

t.test('a log of format 1 gives the groups that it gave', async (t) => {
  const groups = await groupsOf(t, input)
  t.strictSame(
    groups
      .map(({ fingerprint, count, type, frame }) => [fingerprint, count, type, frame?.line ?? null])
      .sort(),
    GROUPS.toSorted(),
  )
})

t.test('each of its records is shown, with its lines of source and its fields', async (t) => {
  const { stdout, stderr, exitCode } = await lastword(t, ['view'], { input })
  t.strictSame([exitCode, stderr], [0, ''])
  t.equal(stdout.match(/^\[[\d:.]+\] [A-Z]+/gm).length, records.length)
  const sources = records
    .flatMap(({ err }) => err?.frames ?? [])
    .flatMap(({ inApp, source }) => (inApp ? source : []))
  const texts = [
    ...records.map(({ msg }) => msg),
    ...sources,
    'eu-west',
    'größer 語',
    'a breadcrumb',
  ]
  t.strictSame(
    texts.filter((text) => !stdout.includes(text)),
    [],
  )
})

t.test("its records fit today's schema", async (t) => {
  const validate = new Ajv().compile(JSON.parse(fs.readFileSync(`${root}/docs/record.schema.json`)))
  t.strictSame(
    records.filter((record) => !validate(record)).map(({ msg }) => msg),
    [],
  )
})
