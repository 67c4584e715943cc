// What an editor shows for each exported function and class, and for the methods that a logger adds.
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import ts from 'typescript'
import { project, root } from '../support/process.mjs'
import { compile, complaints } from '../support/typescript.mjs'

const LOGGER_METHODS = ['exception', 'critical', 'fatal', 'flushSync', 'close']

const { exports } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'))
const entries = Object.entries(exports)
  .map(([name, file]) => [name, file['edge-light'] ? file.default : file])
  // The types of lastword/pino are pino's own.
  .filter(([, file]) => typeof file === 'string' && file.endsWith('.js'))
  .map(([name, file]) => ({
    name: path.posix.join('lastword', name),
    types: path.join(root, file.replace(/js$/, 'd.ts')),
  }))

const declarations = compile(entries.map(({ types }) => types))
const checker = declarations.getTypeChecker()

const exported = entries.flatMap(({ name: entry, types }) =>
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(declarations.getSourceFile(types)))
    .map((alias) => ({
      entry,
      name: alias.name,
      symbol: alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias,
    })),
)
const logger = checker.getDeclaredTypeOfSymbol(
  exported.find(({ name }) => name === 'Logger').symbol,
)

const documented = [
  ...exported.filter(({ symbol }) => symbol.flags & ts.SymbolFlags.Value),
  ...LOGGER_METHODS.map((name) => ({ entry: 'lastword', name, symbol: logger.getProperty(name) })),
].map(({ entry, name, symbol }) => ({
  entry,
  name,
  text: ts.displayPartsToString(symbol.getDocumentationComment(checker)),
  examples: symbol
    .getJsDocTags(checker)
    .filter((tag) => tag.name === 'example')
    .map((tag) => ts.displayPartsToString(tag.text)),
}))

/** An example leaves out the imports from lastword, and may use `log`. Its own entry point comes first. */
function withImports(example, ownEntry) {
  const entryOf = new Map()
  for (const { entry, name } of exported) {
    const isUsed = new RegExp(`\\b${name}\\b`).test(example)
    const isDeclared = new RegExp(`\\b(?:const|let|class|function|import\\b.*) ${name}\\b`).test(
      example,
    )
    if (name === 'default' || !isUsed || isDeclared) continue
    if (entry === ownEntry || !entryOf.has(name)) entryOf.set(name, entry)
  }
  const lines = [...entryOf].map(([name, entry]) => `import { ${name} } from '${entry}'`)
  if (!/\bconst log\b/.test(example)) lines.push(`declare const log: import('lastword').Logger`)
  return [...lines, example, 'export {}'].join('\n')
}

t.test('each has a doc comment with an example', async (t) => {
  t.ok(documented.length > 40)
  const lacking = documented.filter(({ text, examples }) => text === '' || examples.length === 0)
  t.strictSame(
    lacking.map(({ entry, name }) => `${name} of ${entry}`),
    [],
  )
})

t.test('every example compiles', async (t) => {
  const files = documented.flatMap(({ entry, name, examples }) =>
    examples.map((example, index) => [
      `${path.basename(entry)}-${name}-${index + 1}.mts`,
      withImports(example, entry),
    ]),
  )
  const dir = project(t, Object.fromEntries(files))
  t.equal(complaints(compile(files.map(([name]) => path.join(dir, name)))), '')
})
