import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import ts from 'typescript'
import { root } from '../support/process.mjs'
import { compile, complaints } from '../support/typescript.mjs'

const USAGE = ['usage.ts', 'pino-usage.ts'].map((file) => path.join(import.meta.dirname, file))

for (const experimentalDecorators of [false, true]) {
  t.test(
    `the types fit pino, Fastify and pino-http, with experimentalDecorators: ${experimentalDecorators}`,
    async (t) => {
      t.equal(complaints(compile(USAGE, { experimentalDecorators })), '')
    },
  )
}

// Whatever is exported is kept for good. After adding to it: TAP_SNAPSHOT=1 node <this file>
t.test('the exported names and types are the pinned ones', async (t) => {
  const { exports } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'))
  const entries = Object.entries(exports)
    .map(([name, file]) => [name, file['edge-light'] ? file.default : file])
    // The types of lastword/pino are pino's own.
    .filter(([, file]) => typeof file === 'string' && file.endsWith('.js'))
    .map(([name, file]) => [name, path.join(root, file.replace(/js$/, 'd.ts'))])
  const program = compile(entries.map(([, file]) => file))
  const checker = program.getTypeChecker()
  const printer = ts.createPrinter({ removeComments: true })
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  const declarations = new Map()

  /** Follows every name in a declaration, since a type that is not exported can still be reached. */
  function collect(symbol) {
    for (const declaration of resolve(symbol).declarations ?? []) {
      const file = declaration.getSourceFile()
      const isTopLevel = declaration.parent === file || ts.isVariableDeclaration(declaration)
      if (
        !isTopLevel ||
        !file.fileName.startsWith(`${root}/dist/`) ||
        declarations.has(declaration)
      )
        continue
      declarations.set(
        declaration,
        printer
          .printNode(ts.EmitHint.Unspecified, declaration, file)
          .replace(/^(export |declare )+/, ''),
      )
      ts.forEachChild(declaration, function visit(node) {
        const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
        if (named) collect(named)
        ts.forEachChild(node, visit)
      })
    }
  }

  for (const [name, file] of entries) {
    const symbols = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)),
    )
    symbols.forEach(collect)
    t.matchSnapshot(
      symbols
        .map((symbol) => symbol.name)
        .sort()
        .join('\n'),
      path.posix.join('lastword', name),
    )
  }
  t.matchSnapshot([...declarations.values()].sort().join('\n'), 'types')
})
