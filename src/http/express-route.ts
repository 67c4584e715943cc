// The pattern of an Express route. Express keeps no pattern for a mount path, and resets `baseUrl`
// when a request leaves a router, so both are noted while the request is routed.
import { tryGet } from '../record/read'
import { onAssignment } from './on-assignment'

const routes = new WeakMap<object, () => string | undefined>()

/** Follows a request through the routers. The result gives its latest route, with the mount path. */
export function followRoute(request: object): () => string | undefined {
  const known = routes.get(request)
  if (known) return known
  /** The pattern of each `baseUrl` that the request has had. */
  const mounts = new Map([['', '']])
  let base = ''
  let pattern: string | undefined
  onAssignment(request, 'baseUrl', (value) => {
    if (typeof value !== 'string') return
    if (!mounts.has(value)) {
      const outer = value.startsWith(base) ? base : ''
      const added = withParameters(value.slice(outer.length), tryGet(request, 'params'))
      mounts.set(value, mounts.get(outer) + added)
    }
    base = value
  })
  onAssignment(request, 'route', (route) => {
    const path = tryGet(route, 'path') as string | RegExp | string[] | undefined
    if (path === undefined) return
    const mount = mounts.get(base)
    pattern = mount && path === '/' ? mount : mount + String(path)
  })
  const route = (): string | undefined => pattern
  routes.set(request, route)
  return route
}

/** Puts the name of each parameter in place of its value: `/users/7` becomes `/users/:id`. */
function withParameters(path: string, params: unknown): string {
  let rest = decode(path)
  let done = ''
  // From the right, since `mergeParams` puts those of the outer routers first.
  for (const [name, value] of Object.entries((params ?? {}) as Record<string, unknown>).reverse()) {
    const text = Array.isArray(value) ? value.join('/') : value
    if (typeof text !== 'string' || text === '') continue
    const segment = `${rest}/`.lastIndexOf(`/${text}/`)
    const at = segment >= 0 ? segment + 1 : rest.lastIndexOf(text)
    if (at < 0) continue
    const label = /^\d/.test(name) ? '*' : `${Array.isArray(value) ? '*' : ':'}${name}`
    done = label + rest.slice(at + text.length) + done
    rest = rest.slice(0, at)
  }
  return rest + done
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path)
  } catch {
    return path
  }
}
