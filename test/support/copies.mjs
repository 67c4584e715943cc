import fs from 'node:fs'
import path from 'node:path'
import { root } from './process.mjs'

/** Copies the built package to `folder`, as an install would. */
export function copyPackage(folder) {
  for (const name of ['dist', 'package.json'])
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true })
  return folder
}

/** Makes a copy or a bundle pass for another version, which shares no module with this one. */
export function asOtherVersion(place) {
  const names = fs.statSync(place).isFile() ? [''] : fs.readdirSync(place, { recursive: true })
  for (const file of names.map((name) => path.join(place, name))) {
    if (!/\.c?js$/.test(file)) continue
    const code = fs.readFileSync(file, 'utf8')
    fs.writeFileSync(file, code.replaceAll('lastword.build.', 'lastword.other.'))
  }
}
