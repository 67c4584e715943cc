/** The functions that reflect-metadata adds to Reflect, where the application has loaded it. */
interface Metadata {
  getOwnMetadataKeys?(target: object, key?: string): unknown[]
  getOwnMetadata(name: unknown, target: object, key?: string): unknown
  defineMetadata(name: unknown, value: unknown, target: object, key?: string): void
}

/** A proxy of `fn` that has its reflect-metadata too. */
export function proxyOf<Fn extends object>(fn: Fn, traps: ProxyHandler<Fn>): Fn {
  const proxy = new Proxy(fn, traps)
  copyMetadata(fn, proxy)
  return proxy
}

/** reflect-metadata keys its data by identity, which is the one thing that a proxy does not keep. */
function copyMetadata(from: object, to: object): void {
  const metadata = Reflect as unknown as Metadata
  if (!metadata.getOwnMetadataKeys) return
  for (const key of [undefined, ...Object.getOwnPropertyNames(from)]) {
    for (const name of metadata.getOwnMetadataKeys(from, key)) {
      metadata.defineMetadata(name, metadata.getOwnMetadata(name, from, key), to, key)
    }
  }
}
