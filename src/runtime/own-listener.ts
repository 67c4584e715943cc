const own = new WeakSet<object>()

/** Marks a listener as one of this copy of the package, which neither throws nor exits. */
export function ownListener<Listener extends object>(listener: Listener): Listener {
  own.add(listener)
  return listener
}

export const isOwnListener = (listener: object): boolean => own.has(listener)
