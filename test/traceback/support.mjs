import path from 'node:path'
import { root } from '../support/process.mjs'

/** The path of the bundle with the internal modules, quoted for the source of a child program. */
export const CORE = JSON.stringify(path.join(root, 'dist/core.js'))

/** The source of a frame from its caret on. */
export const fromCaret = ({ source, sourceColumn }) => source.slice(sourceColumn - 1)
