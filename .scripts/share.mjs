// Makes the built files share their exports between all copies of this build in a process.
//
// A file first looks itself up in a table on globalThis. If an earlier copy has put its exports there,
// it gives those and runs none of its own code. src/logger/copies.ts has the rest.
import { createHash } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'

const CORE = 'core.js'
const CORE_IMPORT = /require\("[./]+\/core\.js"\)/
const ADD_COPY = 'module.exports.addCopy(typeof __filename=="string"?__filename:"",require("pino"))'
const DIRECTIVE = /^(['"])use strict\1;\n/
const MAP_COMMENT = /\/\/# sourceMappingURL=\S+\n$/

/** `files` are relative to dist/. A change in any of them gives another table. */
export function shareBetweenCopies(files) {
  const codes = new Map(
    files.toSorted().map((file) => [file, readFileSync(`dist/${file}`, 'utf8')]),
  )
  const hash = createHash('sha256')
    .update(JSON.stringify([...codes]))
    .digest('hex')
  const key = `Symbol.for("lastword.build.${hash.slice(0, 16)}")`
  for (const [file, code] of codes) writeFileSync(`dist/${file}`, wrap(file, code, key))
}

function wrap(file, code, key) {
  if (!DIRECTIVE.test(code) || !MAP_COMMENT.test(code))
    throw new Error(`dist/${file} does not begin and end as esbuild's files used to`)
  const entry = JSON.stringify(file)
  // A later copy still loads its core.js, which tells the first where it is and which pino it has.
  const join = file === CORE ? ADD_COPY : (CORE_IMPORT.exec(code)?.[0] ?? '')
  const table = file === CORE ? `module.exports.createExportsTable(${key})` : `globalThis[${key}]`
  // The head stays on the first line, so that the source map still fits.
  const head = `"use strict";if(globalThis[${key}]?.[${entry}]){module.exports=globalThis[${key}][${entry}];${join}}else(function(){\n`
  const tail = `;(${table}??{})[${entry}]=module.exports})();\n`
  return code.replace(DIRECTIVE, () => head).replace(MAP_COMMENT, (comment) => tail + comment)
}
