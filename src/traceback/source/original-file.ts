import fs from 'node:fs'
import path from 'node:path'
import { libraryOf, packageFolderOf } from '../parse/place'
import type { SourceReader } from './source-reader'

/** A bundler's name for a file: a scheme, the project's name, and a path within the project. */
const BUNDLER_URL =
  /^(?!https?:|file:)[a-z][\w-]+:\/\/(?:@[^/]+\/)?[^/]*\/(?:\[project\]\/)?([^?]+)/
const LEADING_PARENTS = /^(?:\.\.[\\/])+/
const MAX_NAMESAKES = 8

/** Where the file is, or would be, that the map of `generated` calls `source`. */
export function realFileOf(source: string, generated: string, reader: SourceReader): string {
  const inProject = BUNDLER_URL.exec(source)?.[1]
  const home = packageFolderOf(generated)
  if (home === undefined) {
    return (inProject && findAbove(generated, inProject, reader)) ?? source
  }
  // A package that is published from its dist/ folder has maps that point out of it, at ../src.
  if (inProject !== undefined) return path.join(home, inProject)
  if (!path.isAbsolute(source) || fs.existsSync(source)) return source
  return path.join(home, path.relative(home, source).replace(LEADING_PARENTS, ''))
}

/** A map does not say where the project's root is, but a bundle is usually somewhere below it. */
function findAbove(generated: string, inProject: string, reader: SourceReader): string | undefined {
  for (let below = generated; path.dirname(below) !== below; below = path.dirname(below)) {
    const file = path.join(path.dirname(below), inProject)
    const script = file === generated ? undefined : reader.script(file)
    // One with a map is another output of the same name.
    if (script && script.mapUrl === undefined) return file
  }
  return undefined
}

/** Under --enable-source-maps a stack names an original, and not the script that it came from. */
export function scriptMappedTo(original: string, reader: SourceReader): string | undefined {
  if (!process.sourceMapsEnabled) return undefined
  const stem = `${path.sep}${path.parse(original).name}.`
  const namesakes = Object.keys(require.cache ?? {}).filter(
    (loaded) => loaded.includes(stem) && libraryOf(loaded) === libraryOf(original),
  )
  return [...namesakes.slice(0, MAX_NAMESAKES), ...inNeighbours(original), mainScript()].find(
    (script) => reader.mapOf(script)?.hasSource(original),
  )
}

/** For node_modules/src/a.ts, which is in no package, each node_modules/PACKAGE/a.js that exists. */
function inNeighbours(original: string): string[] {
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
      .slice(0, MAX_NAMESAKES)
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
