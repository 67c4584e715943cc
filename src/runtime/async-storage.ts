import type { AsyncLocalStorage } from 'node:async_hooks'

/** Call it on first use only: on Node 20, a storage that is in use slows every promise down. */
export function newAsyncStorage<Store>(): AsyncLocalStorage<Store> {
  const hooks = require('node:async_hooks') as typeof import('node:async_hooks')
  return new hooks.AsyncLocalStorage()
}
