import path from 'node:path'
import { root } from '../support/process.mjs'

/** The path of a built module, quoted for the source of a child program. */
export const built = (name) => JSON.stringify(path.join(root, 'dist/src/traceback', `${name}.js`))

/** The source of a frame from its caret on. */
export const fromCaret = ({ source, sourceColumn }) => source.slice(sourceColumn - 1)
