import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import zlib from 'node:zlib'
import { createLogger } from 'lastword'
import { memory } from 'lastword/transports'
import { parseLines } from '../../support/process.mjs'

/** The first lines of most of the programs that these tests run. */
export const IMPORTS = `
  import fs from 'node:fs'
  import { setTimeout as sleep } from 'node:timers/promises'
  import { captureExceptions, captureSignals, createLogger, shutdown } from 'lastword'
  import { file, memory, roll, stdout, worker } from 'lastword/transports'
`

export const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index)

/** The field `n` of the records that have one. */
export const numbersOf = (records) => records.flatMap(({ n }) => n ?? [])

/** What the logger has said about its transports. */
export const reportsOf = (records) => records.filter(({ transport }) => transport !== undefined)

export const namesIn = (dir) =>
  fs.readdirSync(dir).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))

export function readLog(...parts) {
  const name = path.join(...parts)
  const bytes = fs.readFileSync(name)
  return parseLines(String(name.endsWith('.gz') ? zlib.gunzipSync(bytes) : bytes))
}

export const readFolder = (dir) => namesIn(dir).flatMap((name) => readLog(dir, name))

export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true })
    fs.writeFileSync(path.join(dir, name), content)
  }
}

/** A logger on `transport`, and the records that a second transport has seen. */
export function loggerOn(transport, options) {
  const other = memory()
  return { log: createLogger({ transports: [transport, other], ...options }), other }
}

/** For what has no event. The test's own timeout ends a wait in vain. */
export async function until(condition) {
  while (!(await condition())) await sleep(5)
}

/** Lets the test set the date. Returns the setter. */
export function fakeDate(t, start) {
  const RealDate = Date
  let time = new RealDate(start).getTime()
  globalThis.Date = class extends RealDate {
    static now = () => time
    constructor(...parts) {
      super(...(parts.length > 0 ? parts : [time]))
    }
  }
  t.teardown(() => (globalThis.Date = RealDate))
  return (date) => (time = new RealDate(date).getTime())
}
