import { randomUUID } from 'node:crypto'
import { subscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import {
  type Context,
  createRequestContext,
  currentContext,
  runInContext,
  sequenceNumber,
} from '../logger/context'
import { BINDINGS, isLastwordLogger, REQUEST_CONTEXT } from '../logger/internals'
import { onceClosed, type Request, type Response } from './connection'

export const ID_HEADER = 'x-request-id'

/** An id from outside ends up in records and headers. This admits UUIDs, base64 and trace ids. */
const VALID_ID = /^[\w.:;=+/@|-]{1,128}$/

export type RequestId = string | number

/** Apart from the state, because the clock may start before middleware has given the request its id. */
export const ACCESS = Symbol('lastword.access')

/** What is read of a request. Node's own fits, and a host that has none makes one. */
export interface RequestHead {
  method?: string
  url?: string
  /** The URL as the client sent it, where a router has cut `url` short. */
  originalUrl?: unknown
  headers: { accept?: string; [name: string]: string | string[] | undefined }
  id?: unknown
  [ACCESS]?: Access
}

/** What is kept about a request under `access: true`. */
export interface Access {
  /** The performance.now() at which the request began. */
  readonly startedAt: number
  /** Gives the pattern of the route that matched, with its mount path. */
  route: (() => string | undefined) | undefined
  /** Whether the request has its record: an error's, or the access record. */
  isLogged?: boolean
  /** Set while an async error handler runs, whose record is still to come. */
  isWaiting?: boolean
  /** Writes the access record, if the request ended during that wait. */
  resume?: () => void
}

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

type TrackedRequest = RequestHead & { [STATE]?: RequestState; [START]?: number }

/** Gives a request its id and its context. A second call, as from a mounted app, changes nothing. */
export function beginRequest(request: TrackedRequest, ownId?: RequestId): RequestState {
  if (request[STATE]) return request[STATE]
  const id = ownId ?? requestIdOf(request)
  const start = sequenceNumber()
  const head = { method: request.method, url: originalUrlOf(request) }
  return (request[STATE] = { id, start, context: createRequestContext({ reqId: id }, head) })
}

export const hasBegun = (request: TrackedRequest): boolean => request[STATE] !== undefined

/** The context of a request, if it has one by now. */
export const contextOfRequest = (request: TrackedRequest): Context | undefined =>
  request[STATE]?.context

/** Notes when a request began, without giving it an id yet. */
export function noteStart(request: TrackedRequest): void {
  request[START] ??= sequenceNumber()
}

/** Notes that a request has its record, so that it gets no access record. */
export function markLogged(request: TrackedRequest): void {
  if (request[ACCESS]) request[ACCESS].isLogged = true
  const context = contextOfRequest(request)
  if (context?.request) context.request.awaitsRecord = false
}

export const originalUrlOf = ({ originalUrl, url }: RequestHead): string =>
  typeof originalUrl === 'string' ? originalUrl : (url ?? '')

/** Notes that the whole response has been sent. From now on addContext() leaves the request alone. */
export function markAnswered({ context }: RequestState): void {
  if (!context?.request) return
  context.request.isAnswered = true
  context.request.promises = undefined
}

/** Ties a request's own logger to its context, which the callback of a pool would otherwise lose. */
export function bindLogger(log: unknown, { context }: RequestState): void {
  // A logger that does not name the request may be shared by all of them.
  if (isLastwordLogger(log) && log[BINDINGS]().keys.some((key) => key === 'reqId' || key === 'req'))
    log[REQUEST_CONTEXT] = context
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
  request: Request & TrackedRequest,
  response: Response,
  next: () => Result,
): Result {
  const isNew = !hasBegun(request)
  const state = beginRequest(request)
  const { id, context } = state
  if (isNew) {
    request.id ??= id
    if (isValidId(id) && !response.headersSent) response.setHeader(ID_HEADER, String(id))
    bindNodeEvents(state, request, response)
  }
  return runInScope(context, next)
}

/** Gives the listeners of Node's request and response the context, and notes when the response is whole. */
export function bindNodeEvents(state: RequestState, request: Request, response: Response): void {
  bindEvents(state.context, request)
  bindEvents(state.context, response)
  onceClosed(response, () => response.writableEnded && markAnswered(state))
}

let isWatching = false

/** Notes when each request begins, for an error handler that is used without requestContext(). */
export function watchRequestStarts(): void {
  if (isWatching) return
  isWatching = true
  subscribe('http.server.request.start', (message) => {
    const { request } = message as { request: TrackedRequest }
    noteStart(request)
  })
}

export const isValidId = (id: unknown): boolean =>
  typeof id === 'number' || (typeof id === 'string' && VALID_ID.test(id))

function requestIdOf({ id, headers }: TrackedRequest): RequestId {
  if (typeof id === 'number' || (typeof id === 'string' && id !== '')) return id
  const given = headers[ID_HEADER]
  return isValidId(given) ? (given as string) : randomUUID()
}

/** Runs listeners in `context`. Events come from the socket, so a body parser would otherwise lose it. */
function bindEvents(context: Context | undefined, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter)
  emitter.emit = (...args: Parameters<typeof emit>) =>
    // Most events have no listener, and entering a context takes time.
    emitter.listenerCount(args[0]) === 0 ? emit(...args) : runInScope(context, () => emit(...args))
}

/** Makes a stream, or a stream's reader, produce its chunks in `context`, whoever reads it. */
export function bindReads(context: Context | undefined, source: object): void {
  const read: unknown = Reflect.get(source, 'read')
  if (typeof read !== 'function') return
  Reflect.set(source, 'read', (...args: unknown[]) =>
    runInScope(context, () => Reflect.apply(read, source, args) as unknown),
  )
}

/** Runs `fn` in a request's context. If that is active already, what withContext() added is kept. */
export function runInScope<Result>(context: Context | undefined, fn: () => Result): Result {
  return !context || currentContext()?.scope === context.scope ? fn() : runInContext(context, fn)
}
