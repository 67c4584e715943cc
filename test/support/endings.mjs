// The tables of docs/endings.md, and the code that brings about each of their rows.
import fs from 'node:fs'
import { root } from './process.mjs'

const kill = (signal) =>
  `const alive = setInterval(() => {}, 1000); process.kill(process.pid, '${signal}')`
const THROW = `setImmediate(() => { throw new Error('boom') })`

/** By the first cell of a row: its code, which has a logger `log`, and the status that follows. */
export const ENDINGS = {
  'The event loop runs empty': ['', 0],
  '`process.exitCode = 3`': ['process.exitCode = 3', 3],
  'A top-level await that never settles': ['await new Promise(() => {})', 13],
  '`process.exit(3)`': ['process.exit(3)', 3],
  '`fatal()`': ['log.fatal("bye")', 1],
  '`shutdown()`': ['await shutdown()', 0],
  '`shutdown(3)`': ['await shutdown(3)', 3],
  "`shutdown('text')`": ['await shutdown("bye")', 1],
  'Uncaught exception': [THROW, 1],
  'Unhandled rejection': ['Promise.reject(new Error("boom"))', 1],
  'Stack overflow': ['const dive = () => 1 + dive(); setImmediate(dive)', 1],
  'A crash whose listener exits with 9': [
    `process.on('uncaughtException', () => process.exit(9)); ${THROW}`,
    9,
  ],
  'A crash whose listener throws': [
    `process.on('uncaughtException', (error) => { throw error }); ${THROW}`,
    7,
  ],
  'A crash with `captureExceptions()`': ['captureExceptions(); throw new Error("boom")', 1],
  'SIGTERM with `captureSignals()`': [`captureSignals(); ${kill('SIGTERM')}`, 'SIGTERM'],
  SIGTERM: [kill('SIGTERM'), 'SIGTERM'],
  "SIGTERM, and the program's listener finishes": [
    `process.once('SIGTERM', () => setTimeout(() => clearInterval(alive), 20)); ${kill('SIGTERM')}`,
    0,
  ],
  SIGKILL: [kill('SIGKILL'), 'SIGKILL'],
  'Out of memory': ['for (const hoard = []; ; ) hoard.push(new Array(1e6).fill(0))', 'SIGABRT'],
}

const [causes, kept] = fs
  .readFileSync(`${root}/docs/endings.md`, 'utf8')
  .match(/(?:^\|.*\n)+/gm)
  .map((table) =>
    table
      .trim()
      .split('\n')
      .slice(2)
      .map((row) => row.split(/ *\| */).slice(1, -1)),
  )

export const TABLES = { causes, kept }

/** Registers a hook that logs when it starts, and again if it is awaited. */
export const HOOK = `onShutdown(async () => {
  log.info({ hook: 'started' })
  await new Promise((resolve) => setTimeout(resolve, 10))
  log.info({ hook: 'awaited' })
})`

/** The last two cells of a row of the first table, as these records give them. */
export function causeCells(records) {
  const causes = records.filter(({ level }) => level >= 40)
  const origins = causes.map(({ origin }) => (origin ? `\`${origin}\`` : 'none'))
  return [origins.join(', ') || 'no record', records.findLast(({ hook }) => hook)?.hook ?? 'no']
}
