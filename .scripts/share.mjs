// The lines around a built file that make all copies of this build in a process share its exports.
//
// A file first looks itself up in a table on globalThis. If an earlier copy has put its exports there,
// it gives those and runs none of its own code. src/logger/copies.ts has the rest.
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import path from 'node:path'

const CORE = 'core.js'

/** The code of the table's key. A change in any of these files gives another table. */
export function tableKey(files) {
  const hash = createHash('sha256')
  for (const file of files.toSorted()) hash.update(file).update(readFileSync(file))
  return `Symbol.for('lastword.build.${hash.digest('hex').slice(0, 16)}')`
}

/** esbuild's `banner` and `footer` for `file`, which is relative to dist/. */
export function sharing(file, key) {
  const table = `globalThis[${key}]`
  // A later copy still loads its core.js, which tells the first where it is and which pino it has.
  const announceCopy =
    file === CORE
      ? `module.exports.addCopy(typeof __filename === 'string' ? __filename : '', require('pino'))`
      : `require('./${path.posix.relative(path.posix.dirname(file), CORE)}')`
  const newTable = `module.exports.createExportsTable(${key})`

  const banner = `'use strict'
if (${table}?.['${file}']) {
  module.exports = ${table}['${file}']
  ${announceCopy}
} else (function () {`
  const footer = `;(${file === CORE ? newTable : table} ?? {})['${file}'] = module.exports
})()`
  return { banner: { js: banner }, footer: { js: footer } }
}
