import { setImmediate, setTimeout } from '../output/clock'

/** The callback that the event loop is running, with the promise jobs that follow from it. */
export interface Turn {
  readonly asyncId: number
  readonly loop: { movedOn: boolean }
}

const asyncHooks = (): typeof import('node:async_hooks') =>
  require('node:async_hooks') as typeof import('node:async_hooks')

let latest: Turn['loop'] = { movedOn: true }

export function currentTurn(): Turn {
  if (latest.movedOn) {
    const loop = { movedOn: false }
    latest = loop
    const moveOn = (): void => void (loop.movedOn = true)
    // Either kind can come first. Each runs before those of its kind that the program sets from now on.
    setImmediate(moveOn).unref()
    setTimeout(moveOn).unref()
  }
  return { asyncId: asyncHooks().executionAsyncId(), loop: latest }
}

export function isOver({ asyncId, loop }: Turn): boolean {
  if (loop.movedOn) return true
  const { executionAsyncId, executionAsyncResource } = asyncHooks()
  const running = executionAsyncId()
  // A promise job has an id of its own or none, depending on the version of Node.
  return running !== asyncId && running !== 0 && !(executionAsyncResource() instanceof Promise)
}
