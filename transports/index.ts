// A transport is flushed at exit even in a program that uses it without a logger of ours.
import '../src/lifecycle/ending'

export type { Transport, TransportOptions } from '../src/output/transport'
export * from './files'
export { memory, type MemoryTransport } from './memory'
export { pretty, type PrettyOptions } from './pretty'
export { stderr, stdout, type StdoutOptions } from './standard'
export * from './remote'
export { worker, type WorkerOptions } from './worker'
