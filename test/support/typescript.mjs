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

/** A program of these files, compiled as a strict application would compile them. */
export function compile(files, extra = {}) {
  return ts.createProgram(
    files,
    ts.convertCompilerOptionsFromJson(
      { ...OPTIONS, typeRoots: [`${root}/node_modules/@types`], ...extra },
      root,
    ).options,
  )
}

export function complaints(program) {
  const host = {
    getCanonicalFileName: String,
    getCurrentDirectory: () => root,
    getNewLine: () => '\n',
  }
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)
}
