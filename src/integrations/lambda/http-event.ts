import { tryGet } from '../../record/read'

/** The request that an event stands for. */
export interface HttpEvent {
  method: string
  url: string
  route?: string
}

function textAt(value: unknown, ...keys: string[]): string | undefined {
  const found = keys.reduce((object, key) => tryGet(object, key), value)
  return typeof found === 'string' && found !== '' ? found : undefined
}

/** Reads an event of API Gateway, in either version, of a function URL or of a load balancer. */
export function httpEventOf(event: unknown): HttpEvent | undefined {
  const method = textAt(event, 'requestContext', 'http', 'method') ?? textAt(event, 'httpMethod')
  const path = textAt(event, 'rawPath') ?? textAt(event, 'path')
  if (!method || !path) return undefined
  const query = textAt(event, 'rawQueryString') ?? queryOf(tryGet(event, 'queryStringParameters'))
  // A route key is `GET /orders/{id}`, or `$default`.
  const route = textAt(event, 'routeKey')?.split(' ')[1] ?? textAt(event, 'resource')
  return { method, url: query ? `${path}?${query}` : path, route }
}

function queryOf(parameters: unknown): string {
  if (typeof parameters !== 'object' || parameters === null) return ''
  const pairs = Object.keys(parameters).map((key): [string, string] => [
    key,
    textAt(parameters, key) ?? '',
  ])
  return new URLSearchParams(pairs).toString()
}
