import { randomUUID } from 'node:crypto'
import { subscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import {
  type Context,
  createContext,
  currentContext,
  runInContext,
  sequenceNumber,
} from '../logger/context'
import type { Request, Response } from './connection'

export const ID_HEADER = 'x-request-id'

/** An id from outside ends up in records and headers. This admits UUIDs, base64 and trace ids. */
const VALID_ID = /^[\w.:;=+/@|-]{1,128}$/

export type RequestId = string | number

/** What is kept about a request while it runs. */
export interface RequestState {
  readonly id: RequestId
  /** The sequenceNumber() at which the request began. */
  readonly start: number
  /** Undefined if no middleware of lastword's ran before the error, or under `context: false`. */
  readonly context: Context | undefined
  /** Whether an error of the request has reached handleError(). */
  hasFailed?: boolean
  /** The errors that have been logged, since a framework may hand one over twice. */
  loggedErrors?: Set<unknown>
}

const STATE = Symbol('lastword.state')
const START = Symbol('lastword.start')

type TrackedRequest = Request & { [STATE]?: RequestState; [START]?: number; id?: unknown }

/** Gives a request its id and its context. A second call, as from a mounted app, changes nothing. */
export function beginRequest(request: TrackedRequest, ownId?: RequestId): RequestState {
  if (request[STATE]) return request[STATE]
  const id = ownId ?? requestIdOf(request)
  return (request[STATE] = { id, start: sequenceNumber(), context: createContext({ reqId: id }) })
}

/** Gives the state of a request. If beginRequest() has not run, the state has no context. */
export function requestStateOf(request: TrackedRequest, ownId?: RequestId): RequestState {
  return (request[STATE] ??= {
    id: ownId ?? requestIdOf(request),
    start: request[START] ?? sequenceNumber(),
    context: undefined,
  })
}

/** Runs `next` in the request's context, and makes its id known to the client and to pino-http. */
export function enterRequest<Result>(
  request: TrackedRequest,
  response: Response,
  next: () => Result,
): Result {
  const isNew = request[STATE] === undefined
  const { id, context } = beginRequest(request)
  if (isNew) {
    request.id ??= id
    if (isValidId(id) && !response.headersSent) response.setHeader(ID_HEADER, String(id))
    bindEvents(context, request)
    bindEvents(context, response)
  }
  return runInScope(context, next)
}

let isWatching = false

/** Notes when each request begins, for an error handler that is used without requestContext(). */
export function watchRequestStarts(): void {
  if (isWatching) return
  isWatching = true
  subscribe('http.server.request.start', (message) => {
    const { request } = message as { request: TrackedRequest }
    request[START] = sequenceNumber()
  })
}

const isValidId = (id: unknown): boolean =>
  typeof id === 'number' || (typeof id === 'string' && VALID_ID.test(id))

function requestIdOf({ id, headers }: TrackedRequest): RequestId {
  if (typeof id === 'number' || (typeof id === 'string' && id !== '')) return id
  const given = headers[ID_HEADER]
  return isValidId(given) ? (given as string) : randomUUID()
}

/** Runs listeners in `context`. Events come from the socket, so a body parser would otherwise lose it. */
function bindEvents(context: Context | undefined, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter)
  emitter.emit = (...args: Parameters<typeof emit>) => runInScope(context, () => emit(...args))
}

/** Runs `fn` in a request's context. If that is active already, what withContext() added is kept. */
export function runInScope<Result>(context: Context | undefined, fn: () => Result): Result {
  return !context || currentContext()?.scope === context.scope ? fn() : runInContext(context, fn)
}
