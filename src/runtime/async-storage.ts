import type { AsyncLocalStorage } from 'node:async_hooks'

/** Makes an AsyncLocalStorage. Call it as late as possible: on Node 20, one in use slows every promise down. */
export function newAsyncStorage<Store>(): AsyncLocalStorage<Store> {
  const hooks = require('node:async_hooks') as typeof import('node:async_hooks')
  return new hooks.AsyncLocalStorage()
}
