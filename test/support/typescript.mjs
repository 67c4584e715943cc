import ts from 'typescript'
import { root } from './process.mjs'

const OPTIONS = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: 'esnext',
  module: 'nodenext',
  types: ['node'],
}

/** Most of a compilation is the parsing of declarations, which programs can share. */
const parsed = new Map()

/** A program of these files, compiled as a strict application would compile them. */
export function compile(files, extra = {}) {
  const given = { ...OPTIONS, typeRoots: [`${root}/node_modules/@types`], ...extra }
  const { options } = ts.convertCompilerOptionsFromJson(given, root)
  const host = ts.createCompilerHost(options)
  const { getSourceFile } = host
  host.getSourceFile = (name, ...rest) => {
    if (!name.endsWith('.d.ts')) return getSourceFile(name, ...rest)
    const key = `${options.target} ${options.module} ${name}`
    if (!parsed.has(key)) parsed.set(key, getSourceFile(name, ...rest))
    return parsed.get(key)
  }
  return ts.createProgram(files, options, host)
}

export function complaints(program) {
  const host = {
    getCanonicalFileName: String,
    getCurrentDirectory: () => root,
    getNewLine: () => '\n',
  }
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)
}
