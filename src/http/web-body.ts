// The streamed body of a Fetch API response, which the server reads after the middleware has returned.
import type { Context } from '../logger/context'
import { tryGet } from '../record/read'
import type { Response as NodeResponse } from './connection'
import { bindReads, runInScope } from './request-state'

/** Whether a body may be a stream. It goes by the headers, since reading `body` slows every response. */
export function isStreamed({ headers }: Response): boolean {
  const type = headers.get('content-type')
  if (headers.has('transfer-encoding') || type?.startsWith('text/event-stream')) return true
  // Under Bun a string body has no content-type until it is sent, so the lack of one says nothing.
  return type === null && !headers.has('content-length') && !process.versions.bun
}

export interface BodyListeners {
  onEnd(): void
  onCancel(): void
  onError(error: unknown): void
}

/** Gives a stream with the same chunks, which tells how it ended. */
export function watchBody(
  body: ReadableStream<Uint8Array>,
  context: Context | undefined,
  listeners: BodyListeners,
): ReadableStream<Uint8Array> {
  const reader = body.getReader()
  bindReads(context, reader)
  let isCancelled = false
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const result = await reader.read().catch((error: unknown) => {
          listeners.onError(error)
          throw error
        })
        if (isCancelled) return
        if (!result.done) return controller.enqueue(result.value)
        listeners.onEnd()
        controller.close()
      },
      cancel(reason) {
        isCancelled = true
        listeners.onCancel()
        return runInScope(context, () => reader.cancel(reason))
      },
    },
    // With room for a second chunk, a body of one ends even if a test never reads it.
    { highWaterMark: 2 },
  )
}

/** Makes Hono's server for Node read a body in `context`, and not print the error of one that fails. */
export function bindNodeBody(
  response: Response,
  context: Context | undefined,
  outgoing: NodeResponse,
): void {
  const body = bodyOnNode(response)
  if (!(body instanceof ReadableStream)) return
  const getReader = body.getReader.bind(body)
  Reflect.set(body, 'getReader', (...args: Parameters<typeof getReader>) => {
    const reader = getReader(...args)
    bindReads(context, reader)
    // The server prints what `closed` rejects with. The error of a destroyed response is logged.
    const closed = reader.closed.catch((error: unknown) => {
      // A reader that has only been released rejects too.
      if (body.locked && outgoing.headersSent)
        outgoing.destroy((error as Error | undefined) || new Error('The body failed'))
    })
    return Object.defineProperty(reader, 'closed', { value: closed })
  })
}

/** That server's Response keeps `[status, body, headers]` under a symbol, and is slow once `body` is read. */
function bodyOnNode(response: Response): unknown {
  const key = Object.getOwnPropertySymbols(response).find((one) => one.description === 'cache')
  return key ? tryGet(Reflect.get(response, key), '1') : response.body
}
