// What keeps the event loop alive. Other runtimes may lack these functions, and then show nothing.
interface Introspection {
  getActiveResourcesInfo?(): string[]
  _getActiveHandles?(): ({ server?: { listening?: boolean } } | undefined)[]
}

const runtime = process as Introspection

/** The kind of each timer, request and handle, such as 'Timeout'. */
export const activeResources = (): string[] => runtime.getActiveResourcesInfo?.() ?? []

/** Whether there are more resources of some kind than in an earlier activeResources(). */
export function hasNewResources(before: readonly string[]): boolean {
  const surplus = new Map<string, number>()
  for (const kind of before) surplus.set(kind, (surplus.get(kind) ?? 0) + 1)
  for (const kind of activeResources()) surplus.set(kind, (surplus.get(kind) ?? 0) - 1)
  return [...surplus.values()].some((count) => count < 0)
}

/** Whether a server has stopped listening and still has connections. */
export const isServerClosing = (): boolean =>
  runtime._getActiveHandles?.().some((handle) => handle?.server?.listening === false) ?? false
