export { file } from './file'
export type { FileOptions } from './options'
export { roll, type RollOptions } from './roll'
