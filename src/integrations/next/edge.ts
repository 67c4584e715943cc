// `lastword/next` in the edge runtime, which has none of Node's modules. So this file imports nothing.
import type { ErrorContext, ErrorRequest } from './types'

/** An error as it is printed. The fields are those of a record, for a host that only collects lines. */
export interface EdgeRecord {
  level: 50
  runtime: 'edge'
  time: number
  origin: 'http'
  method: string
  route: string
  routeType: string
  digest?: string
  err: { type: string; message: string; stack?: string }
  msg: string
}

export const EDGE_RECORD_START = '{"level":50,"runtime":"edge",'

export function register(): void {}

/** Prints one line of JSON. Where Next runs on Node, console.ts makes a whole record of it. */
export function onRequestError(error: unknown, request: ErrorRequest, context: ErrorContext): void {
  const { name, message, stack, digest } = Object(error) as Partial<Error> & { digest?: string }
  const msg = typeof message === 'string' ? message : String(error)
  const record: EdgeRecord = {
    level: 50,
    runtime: 'edge',
    time: Date.now(),
    origin: 'http',
    method: request.method,
    route: context.routePath,
    routeType: context.routeType,
    digest,
    err: { type: name ?? 'Error', message: msg, stack },
    msg,
  }
  console.error(JSON.stringify(record))
}
