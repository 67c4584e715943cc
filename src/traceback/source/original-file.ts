import fs from 'node:fs'
import path from 'node:path'
import { libraryOf, packageFolderOf } from '../parse/place'
import type { SourceReader } from './source-reader'

/** A bundler's name for a file: a scheme, the project's name, and a path within the project. */
const BUNDLER_URL =
  /^(?!https?:|file:)[a-z][\w-]+:\/\/(?:@[^/]+\/)?[^/]*\/(?:\[project\]\/)?([^?]+)/
const LEADING_PARENTS = /^(?:\.\.[\\/])+/
const MAX_CANDIDATES = 8

/**
 * Resolves `source`, as the map of `generated` names it, to a path on disk, which need not exist.
 */
export function realFileOf(source: string, generated: string, reader: SourceReader): string {
  const inProject = BUNDLER_URL.exec(source)?.[1]
  const packageFolder = packageFolderOf(generated)
  if (packageFolder === undefined) {
    return (inProject && findAbove(generated, inProject, reader)) ?? source
  }
  // A package that is published from its dist/ folder has maps that point out of it, at ../src.
  if (inProject !== undefined) return path.join(packageFolder, inProject)
  if (!path.isAbsolute(source) || fs.existsSync(source)) return source
  return path.join(packageFolder, path.relative(packageFolder, source).replace(LEADING_PARENTS, ''))
}

/**
 * Looks for `inProject` in each folder above a bundle, since a map does not name the project's
 * root.
 */
function findAbove(generated: string, inProject: string, reader: SourceReader): string | undefined {
  for (let below = generated; path.dirname(below) !== below; below = path.dirname(below)) {
    const file = path.join(path.dirname(below), inProject)
    const script = file === generated ? undefined : reader.script(file)
    // A file that has a map is generated too, and so is not the original.
    if (script && script.mapUrl === undefined) return file
  }
  return undefined
}

/**
 * Finds the generated script whose map has `original` as a source. Under --enable-source-maps a
 * stack names only the original.
 */
export function scriptMappedTo(original: string, reader: SourceReader): string | undefined {
  if (!process.sourceMapsEnabled) return undefined
  const stem = `${path.sep}${path.parse(original).name}.`
  const sameBaseName = Object.keys(require.cache ?? {}).filter(
    (loaded) => loaded.includes(stem) && libraryOf(loaded) === libraryOf(original),
  )
  return [
    ...sameBaseName.slice(0, MAX_CANDIDATES),
    ...scriptsInOtherPackages(original),
    mainScript(),
  ].find((script) => reader.mapOf(script)?.hasSource(original))
}

/**
 * A package's map may point out of the package, at node_modules/src/a.ts. For such a path, this
 * returns each node_modules/PACKAGE/a.js that exists.
 */
function scriptsInOtherPackages(original: string): string[] {
  const folder = packageFolderOf(original)
  if (folder === undefined || !path.isAbsolute(folder) || fs.existsSync(folder)) return []
  const { dir, name } = path.parse(path.relative(folder, original))
  const parent = path.dirname(folder)
  try {
    return fs
      .readdirSync(parent)
      .flatMap((other) =>
        ['.js', '.cjs', '.mjs'].map((ending) => path.join(parent, other, dir, name + ending)),
      )
      .filter((script) => fs.existsSync(script))
      .slice(0, MAX_CANDIDATES)
  } catch {
    // The stack is from another machine.
    return []
  }
}

function mainScript(): string {
  try {
    return require.main?.filename ?? fs.realpathSync(process.argv[1] ?? '')
  } catch {
    return ''
  }
}
