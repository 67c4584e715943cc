// What Next passes to onRequestError(). They are written out so that the types compile without Next.

export interface ErrorRequest {
  readonly path: string
  readonly method: string
  readonly headers: Record<string, string | string[] | undefined>
}

export interface ErrorContext {
  readonly routePath: string
  /** 'route', 'render', 'action', and 'proxy' or 'middleware'. */
  readonly routeType: string
}
