/** Told of an unhandled rejection before it is logged, whichever capture was turned on first. */
export const rejectionWatchers = new Set<(reason: unknown, promise: unknown) => void>()
