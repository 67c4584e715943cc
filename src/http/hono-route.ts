import { tryGet } from '../record/read'

interface Route {
  method: string
  path: string
  handler: unknown
}

/** The route that Hono has matched for `c.req`. Its path has the base path and that of a sub-app. */
export function honoRoute(request: object): Route | undefined {
  // Hono 4 leaves the index at the last handler that ran.
  const routes = matchedRoutes(request).slice(Number(tryGet(request, 'routeIndex')))
  const unwrapped = routes.map((route) => ({ ...route, handler: unwrapHandler(route.handler) }))
  // Middleware is a route to Hono too. Only its second parameter, `next`, sets it apart.
  const endpoint = unwrapped.find(({ handler }) => Number(tryGet(handler, 'length')) < 2)
  return endpoint ?? unwrapped.findLast(({ method }) => method !== 'ALL')
}

/** Hono wraps the handlers of a sub-app that has an error handler. */
function unwrapHandler(handler: unknown): unknown {
  const wrapped = tryGet(handler, '__COMPOSED_HANDLER')
  return wrapped ? unwrapHandler(wrapped) : handler
}

function matchedRoutes(request: object): Route[] {
  const listed = tryGet(request, 'matchedRoutes')
  if (Array.isArray(listed)) return listed as Route[]
  // Hono 5 has them under a symbol. Its helper for that works only from the copy that the app imports.
  const result = Object.getOwnPropertySymbols(Object.getPrototypeOf(request))
    .map((key): unknown => Reflect.get(request, key))
    .find(Array.isArray) as [[[unknown, Route]][]] | undefined
  return result?.[0].map(([[, route]]) => route) ?? []
}
